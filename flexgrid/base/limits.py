"""Bounds on what we accept, well above real use, so that absurd input is refused quickly."""

MAX_INPUT_BYTES = 64 * 2**20  # a topology, demand or scenario file
MAX_DOCUMENT_BYTES = 2**30  # a table or a front, after decompression
MAX_NODES = 1_000
MAX_LINKS = 10_000
MAX_NAME_LENGTH = 200
MAX_LINK_KM = 100_000
MAX_GROUPS = 100
MAX_PATHS = 8
MAX_SLOTS = 4_096
MAX_FORMATS = 64
MAX_POOL = 1_000_000  # transceivers at one node
MAX_RATES = 1_000
MAX_CLASSES = 32
MAX_DIVERSE = 100  # services from which one must be diverse
MAX_PRIORITY = 1_000
MAX_LATENCY_MS = 1_000_000
MAX_WAIT_SECONDS = 10**9
MIN_GBPS = 0.001
MAX_GBPS = 100_000
MAX_OPTIONS = 50_000_000  # pairs x rates x groups
MIN_LOAD_ERLANG = 0.001
MAX_LOAD_ERLANG = 1_000_000
MAX_REQUESTS = 10**12
MAX_SEED = 2**63 - 1
MAX_BANDS = 4
