"""The Lab Streaming Layer: finding streams, receiving them and publishing them."""
