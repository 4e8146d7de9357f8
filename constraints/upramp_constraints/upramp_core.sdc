# The core's one clock, at 100 MHz. There are no false or multicycle paths.
create_clock -name aclk -period 10 [get_ports aclk]
