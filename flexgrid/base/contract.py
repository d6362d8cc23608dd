"""What the controller and its clients both know, beside the .proto files. It imports nothing."""

DEFAULT_ADDRESS = "127.0.0.1:50051"
TOKEN_VARIABLE = "OPDPP_TOKEN"
ERROR_DOMAIN = "opdpp"

UPLOAD_CHUNK_BYTES = 2**20
MAX_MESSAGE_BYTES = 4 * 2**20  # gRPC's default, which every reply stays under

MAX_BATCH_ITEMS = 4_096
MAX_DETAILED_BATCH_ITEMS = 512
MAX_SHEET_BYTES = 2**24  # of services to adopt, after decompression
MAX_LISTED = 1_000  # in a list of a reply that has no pages
MAX_ID_BYTES = 128  # request ids and owners
DEFAULT_PAGE_SIZE = 100
MAX_PAGE_SIZE = 1_000
MAX_TRAFFIC_PAGE_SIZE = 250_000

MAX_WATCHERS = 16
MAX_WATCHER_BACKLOG = 50_000  # events
MAX_BATCH_STREAMS = 64
MAX_QUEUED_CALLS = 1_024  # open at once, whether waiting or under way
MAX_QUEUED_RELOADS = 4
MAX_BACKUPS = 2  # under way at once
MAX_LEASES = 1_000
MIN_LEASE_SECONDS, MAX_LEASE_SECONDS = 1, 86_400
DEFAULT_LEASE_SECONDS = 30

# The oldest answers are forgotten when either limit is reached.
REMEMBERED_ANSWERS = 100_000
REMEMBERED_ANSWER_BYTES = 32 * 2**20
RETRY_SECONDS = 120  # for this long at least, a retry gets the first answer or a refusal
REMEMBERED_BATCHES = 256  # for each owner, so a client must not have more than this unanswered
