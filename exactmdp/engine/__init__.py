"""Forward and backward induction: a plain mpq reference, and fast kernels equal to it."""
