"""What the models have in common: the sounds that they learn from, the training loop, and the learned tracker."""
