"""The built-in kit `common`, which learns nothing, and the scenes on which its rules were chosen."""
