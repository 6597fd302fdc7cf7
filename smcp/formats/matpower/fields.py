"""The fields of a case that bear on optimal power flow. Any other, such as `bus_name`, only describes the network."""

TABLES = "baseMVA", "bus", "gen", "branch", "gencost"

# What MATPOWER's extensions, and other programs that use its format, add to the problem.
EXTENSIONS = {
    "N": "the user's costs",
    "Cw": "the user's costs",
    "H": "the user's costs",
    "user_constraints": "the user's nonlinear constraints",
    "userfcn": "the user's callbacks",
    "reserves": "the reserves",
    "if": "the limits on interface flows",
    "softlims": "the soft limits",
    "bus3p": "the three-phase network",
    "busdc": "the DC network",
    "dcbus": "the DC network",
    "storage": "the storage",
    "switch": "the switches",
}

FIELDS = *TABLES, "version", "dcline", "A", "l", "u", *EXTENSIONS
