"""The wavelet blocks of `min-delay` and `rajoub`, which can be sent and decoded one by one."""
