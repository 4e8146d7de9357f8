"""What holds of every queue."""


def fifo_lemma(proof, name, fifo):
    proof.claim(f"the {name} knows when it is stocked", fifo.stocked == fifo.in_ram.any())
