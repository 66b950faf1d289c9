"""The laws of ties and of their weights, each as one term of the log-likelihood."""
