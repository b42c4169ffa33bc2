"""The paper's figures. These modules only draw datasets, and compute no physics."""
