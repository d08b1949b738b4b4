"""Many runs of one scenario: what varies, where the runs go, and the record of those done."""
