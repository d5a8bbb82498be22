"""Detection by a neural network in an ONNX file."""
