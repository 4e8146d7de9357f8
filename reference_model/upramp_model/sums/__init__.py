"""The estimator of Zemcov, Crill, Ryan and Staniszewski (2016), arXiv:1606.04563."""
