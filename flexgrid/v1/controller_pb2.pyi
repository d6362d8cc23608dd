from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ErrorReason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ERROR_REASON_UNSPECIFIED: _ClassVar[ErrorReason]
    ERROR_REASON_BAD_REQUEST: _ClassVar[ErrorReason]
    ERROR_REASON_BAD_RATE: _ClassVar[ErrorReason]
    ERROR_REASON_EQUAL_ENDS: _ClassVar[ErrorReason]
    ERROR_REASON_UNKNOWN_NODE: _ClassVar[ErrorReason]
    ERROR_REASON_UNKNOWN_SERVICE: _ClassVar[ErrorReason]
    ERROR_REASON_UNKNOWN_LINK: _ClassVar[ErrorReason]
    ERROR_REASON_AMBIGUOUS_LINK: _ClassVar[ErrorReason]
    ERROR_REASON_KEY_IN_USE: _ClassVar[ErrorReason]
    ERROR_REASON_REQUEST_ID_REUSED: _ClassVar[ErrorReason]
    ERROR_REASON_BAD_TABLE: _ClassVar[ErrorReason]
    ERROR_REASON_OTHER_NETWORK: _ClassVar[ErrorReason]
    ERROR_REASON_TABLE_CHANGED: _ClassVar[ErrorReason]
    ERROR_REASON_STATE_CHANGED: _ClassVar[ErrorReason]
    ERROR_REASON_LIMIT_EXCEEDED: _ClassVar[ErrorReason]
    ERROR_REASON_OVERLOADED: _ClassVar[ErrorReason]
    ERROR_REASON_WATCHER_TOO_SLOW: _ClassVar[ErrorReason]
    ERROR_REASON_STORAGE_FAILED: _ClassVar[ErrorReason]
    ERROR_REASON_SHUTTING_DOWN: _ClassVar[ErrorReason]
    ERROR_REASON_BAD_TOKEN: _ClassVar[ErrorReason]
    ERROR_REASON_NO_TRAFFIC: _ClassVar[ErrorReason]
    ERROR_REASON_BAD_FLOWS: _ClassVar[ErrorReason]
    ERROR_REASON_NETWORK_CHANGED: _ClassVar[ErrorReason]
    ERROR_REASON_ANSWER_FORGOTTEN: _ClassVar[ErrorReason]
    ERROR_REASON_LEASE_LAPSED: _ClassVar[ErrorReason]
    ERROR_REASON_UNKNOWN_CLASS: _ClassVar[ErrorReason]
    ERROR_REASON_BAD_SHEET: _ClassVar[ErrorReason]

class Outcome(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    OUTCOME_UNSPECIFIED: _ClassVar[Outcome]
    OUTCOME_ACCEPTED: _ClassVar[Outcome]
    OUTCOME_NO_SPECTRUM: _ClassVar[Outcome]
    OUTCOME_NO_DISJOINT_ROUTES: _ClassVar[Outcome]
    OUTCOME_OUT_OF_REACH: _ClassVar[Outcome]
    OUTCOME_LINK_FAILED: _ClassVar[Outcome]
    OUTCOME_NO_TRANSCEIVER: _ClassVar[Outcome]
    OUTCOME_TERMS_UNMET: _ClassVar[Outcome]
    OUTCOME_TORN_DOWN: _ClassVar[Outcome]
    OUTCOME_UNKNOWN_SERVICE: _ClassVar[Outcome]
    OUTCOME_BAD_ACTION: _ClassVar[Outcome]
    OUTCOME_BAD_RATE: _ClassVar[Outcome]
    OUTCOME_EQUAL_ENDS: _ClassVar[Outcome]
    OUTCOME_UNKNOWN_NODE: _ClassVar[Outcome]
    OUTCOME_KEY_IN_USE: _ClassVar[Outcome]
    OUTCOME_UNKNOWN_CLASS: _ClassVar[Outcome]

class Condition(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    CONDITION_UNSPECIFIED: _ClassVar[Condition]
    CONDITION_WHOLE: _ClassVar[Condition]
    CONDITION_SQUEEZED: _ClassVar[Condition]
    CONDITION_DOWN: _ClassVar[Condition]

class Action(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ACTION_UNSPECIFIED: _ClassVar[Action]
    ACTION_SETUP: _ClassVar[Action]
    ACTION_TEARDOWN_KEY: _ClassVar[Action]
    ACTION_TEARDOWN_ID: _ClassVar[Action]

class Trigger(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TRIGGER_UNSPECIFIED: _ClassVar[Trigger]
    TRIGGER_START: _ClassVar[Trigger]
    TRIGGER_RPC: _ClassVar[Trigger]
    TRIGGER_SIGNAL: _ClassVar[Trigger]
    TRIGGER_WATCH: _ClassVar[Trigger]
ERROR_REASON_UNSPECIFIED: ErrorReason
ERROR_REASON_BAD_REQUEST: ErrorReason
ERROR_REASON_BAD_RATE: ErrorReason
ERROR_REASON_EQUAL_ENDS: ErrorReason
ERROR_REASON_UNKNOWN_NODE: ErrorReason
ERROR_REASON_UNKNOWN_SERVICE: ErrorReason
ERROR_REASON_UNKNOWN_LINK: ErrorReason
ERROR_REASON_AMBIGUOUS_LINK: ErrorReason
ERROR_REASON_KEY_IN_USE: ErrorReason
ERROR_REASON_REQUEST_ID_REUSED: ErrorReason
ERROR_REASON_BAD_TABLE: ErrorReason
ERROR_REASON_OTHER_NETWORK: ErrorReason
ERROR_REASON_TABLE_CHANGED: ErrorReason
ERROR_REASON_STATE_CHANGED: ErrorReason
ERROR_REASON_LIMIT_EXCEEDED: ErrorReason
ERROR_REASON_OVERLOADED: ErrorReason
ERROR_REASON_WATCHER_TOO_SLOW: ErrorReason
ERROR_REASON_STORAGE_FAILED: ErrorReason
ERROR_REASON_SHUTTING_DOWN: ErrorReason
ERROR_REASON_BAD_TOKEN: ErrorReason
ERROR_REASON_NO_TRAFFIC: ErrorReason
ERROR_REASON_BAD_FLOWS: ErrorReason
ERROR_REASON_NETWORK_CHANGED: ErrorReason
ERROR_REASON_ANSWER_FORGOTTEN: ErrorReason
ERROR_REASON_LEASE_LAPSED: ErrorReason
ERROR_REASON_UNKNOWN_CLASS: ErrorReason
ERROR_REASON_BAD_SHEET: ErrorReason
OUTCOME_UNSPECIFIED: Outcome
OUTCOME_ACCEPTED: Outcome
OUTCOME_NO_SPECTRUM: Outcome
OUTCOME_NO_DISJOINT_ROUTES: Outcome
OUTCOME_OUT_OF_REACH: Outcome
OUTCOME_LINK_FAILED: Outcome
OUTCOME_NO_TRANSCEIVER: Outcome
OUTCOME_TERMS_UNMET: Outcome
OUTCOME_TORN_DOWN: Outcome
OUTCOME_UNKNOWN_SERVICE: Outcome
OUTCOME_BAD_ACTION: Outcome
OUTCOME_BAD_RATE: Outcome
OUTCOME_EQUAL_ENDS: Outcome
OUTCOME_UNKNOWN_NODE: Outcome
OUTCOME_KEY_IN_USE: Outcome
OUTCOME_UNKNOWN_CLASS: Outcome
CONDITION_UNSPECIFIED: Condition
CONDITION_WHOLE: Condition
CONDITION_SQUEEZED: Condition
CONDITION_DOWN: Condition
ACTION_UNSPECIFIED: Action
ACTION_SETUP: Action
ACTION_TEARDOWN_KEY: Action
ACTION_TEARDOWN_ID: Action
TRIGGER_UNSPECIFIED: Trigger
TRIGGER_START: Trigger
TRIGGER_RPC: Trigger
TRIGGER_SIGNAL: Trigger
TRIGGER_WATCH: Trigger

class Flow(_message.Message):
    __slots__ = ("nodes", "links", "rate_gbps", "modulation", "first_slot", "slots", "band", "cut", "carriers", "segments", "unclosed", "id", "number", "lightpath_id", "backup", "switched", "shares", "km", "latency_ms", "displaced", "resting")
    NODES_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    RATE_GBPS_FIELD_NUMBER: _ClassVar[int]
    MODULATION_FIELD_NUMBER: _ClassVar[int]
    FIRST_SLOT_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    BAND_FIELD_NUMBER: _ClassVar[int]
    CUT_FIELD_NUMBER: _ClassVar[int]
    CARRIERS_FIELD_NUMBER: _ClassVar[int]
    SEGMENTS_FIELD_NUMBER: _ClassVar[int]
    UNCLOSED_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    LIGHTPATH_ID_FIELD_NUMBER: _ClassVar[int]
    BACKUP_FIELD_NUMBER: _ClassVar[int]
    SWITCHED_FIELD_NUMBER: _ClassVar[int]
    SHARES_FIELD_NUMBER: _ClassVar[int]
    KM_FIELD_NUMBER: _ClassVar[int]
    LATENCY_MS_FIELD_NUMBER: _ClassVar[int]
    DISPLACED_FIELD_NUMBER: _ClassVar[int]
    RESTING_FIELD_NUMBER: _ClassVar[int]
    nodes: _containers.RepeatedScalarFieldContainer[str]
    links: _containers.RepeatedScalarFieldContainer[int]
    rate_gbps: float
    modulation: str
    first_slot: int
    slots: int
    band: Band
    cut: bool
    carriers: int
    segments: _containers.RepeatedCompositeFieldContainer[Segment]
    unclosed: bool
    id: int
    number: int
    lightpath_id: int
    backup: bool
    switched: bool
    shares: _containers.RepeatedCompositeFieldContainer[Share]
    km: float
    latency_ms: float
    displaced: bool
    resting: bool
    def __init__(self, nodes: _Optional[_Iterable[str]] = ..., links: _Optional[_Iterable[int]] = ..., rate_gbps: _Optional[float] = ..., modulation: _Optional[str] = ..., first_slot: _Optional[int] = ..., slots: _Optional[int] = ..., band: _Optional[_Union[Band, _Mapping]] = ..., cut: _Optional[bool] = ..., carriers: _Optional[int] = ..., segments: _Optional[_Iterable[_Union[Segment, _Mapping]]] = ..., unclosed: _Optional[bool] = ..., id: _Optional[int] = ..., number: _Optional[int] = ..., lightpath_id: _Optional[int] = ..., backup: _Optional[bool] = ..., switched: _Optional[bool] = ..., shares: _Optional[_Iterable[_Union[Share, _Mapping]]] = ..., km: _Optional[float] = ..., latency_ms: _Optional[float] = ..., displaced: _Optional[bool] = ..., resting: _Optional[bool] = ...) -> None: ...

class Share(_message.Message):
    __slots__ = ("lightpath_id", "rate_gbps", "modulation", "carriers", "first_slot", "slots", "band", "capacity_gbps", "shared")
    LIGHTPATH_ID_FIELD_NUMBER: _ClassVar[int]
    RATE_GBPS_FIELD_NUMBER: _ClassVar[int]
    MODULATION_FIELD_NUMBER: _ClassVar[int]
    CARRIERS_FIELD_NUMBER: _ClassVar[int]
    FIRST_SLOT_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    BAND_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_GBPS_FIELD_NUMBER: _ClassVar[int]
    SHARED_FIELD_NUMBER: _ClassVar[int]
    lightpath_id: int
    rate_gbps: float
    modulation: str
    carriers: int
    first_slot: int
    slots: int
    band: Band
    capacity_gbps: float
    shared: bool
    def __init__(self, lightpath_id: _Optional[int] = ..., rate_gbps: _Optional[float] = ..., modulation: _Optional[str] = ..., carriers: _Optional[int] = ..., first_slot: _Optional[int] = ..., slots: _Optional[int] = ..., band: _Optional[_Union[Band, _Mapping]] = ..., capacity_gbps: _Optional[float] = ..., shared: _Optional[bool] = ...) -> None: ...

class Lightpath(_message.Message):
    __slots__ = ("id", "nodes", "links", "mode", "carriers", "first_slot", "slots", "guard_slots", "band", "capacity_gbps", "used_gbps", "riders", "shared", "two_way", "cut", "dark")
    class Rider(_message.Message):
        __slots__ = ("service_id", "flow_id", "rate_gbps")
        SERVICE_ID_FIELD_NUMBER: _ClassVar[int]
        FLOW_ID_FIELD_NUMBER: _ClassVar[int]
        RATE_GBPS_FIELD_NUMBER: _ClassVar[int]
        service_id: int
        flow_id: int
        rate_gbps: float
        def __init__(self, service_id: _Optional[int] = ..., flow_id: _Optional[int] = ..., rate_gbps: _Optional[float] = ...) -> None: ...
    ID_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    MODE_FIELD_NUMBER: _ClassVar[int]
    CARRIERS_FIELD_NUMBER: _ClassVar[int]
    FIRST_SLOT_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    GUARD_SLOTS_FIELD_NUMBER: _ClassVar[int]
    BAND_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_GBPS_FIELD_NUMBER: _ClassVar[int]
    USED_GBPS_FIELD_NUMBER: _ClassVar[int]
    RIDERS_FIELD_NUMBER: _ClassVar[int]
    SHARED_FIELD_NUMBER: _ClassVar[int]
    TWO_WAY_FIELD_NUMBER: _ClassVar[int]
    CUT_FIELD_NUMBER: _ClassVar[int]
    DARK_FIELD_NUMBER: _ClassVar[int]
    id: int
    nodes: _containers.RepeatedScalarFieldContainer[str]
    links: _containers.RepeatedScalarFieldContainer[int]
    mode: str
    carriers: int
    first_slot: int
    slots: int
    guard_slots: int
    band: Band
    capacity_gbps: float
    used_gbps: float
    riders: _containers.RepeatedCompositeFieldContainer[Lightpath.Rider]
    shared: bool
    two_way: bool
    cut: bool
    dark: bool
    def __init__(self, id: _Optional[int] = ..., nodes: _Optional[_Iterable[str]] = ..., links: _Optional[_Iterable[int]] = ..., mode: _Optional[str] = ..., carriers: _Optional[int] = ..., first_slot: _Optional[int] = ..., slots: _Optional[int] = ..., guard_slots: _Optional[int] = ..., band: _Optional[_Union[Band, _Mapping]] = ..., capacity_gbps: _Optional[float] = ..., used_gbps: _Optional[float] = ..., riders: _Optional[_Iterable[_Union[Lightpath.Rider, _Mapping]]] = ..., shared: _Optional[bool] = ..., two_way: _Optional[bool] = ..., cut: _Optional[bool] = ..., dark: _Optional[bool] = ...) -> None: ...

class ListLightpathsRequest(_message.Message):
    __slots__ = ("page_size", "page_token")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListLightpathsResponse(_message.Message):
    __slots__ = ("lightpaths", "next_page_token")
    LIGHTPATHS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    lightpaths: _containers.RepeatedCompositeFieldContainer[Lightpath]
    next_page_token: str
    def __init__(self, lightpaths: _Optional[_Iterable[_Union[Lightpath, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class Segment(_message.Message):
    __slots__ = ("source", "target", "modulation", "carriers", "first_slot", "slots", "band", "lightpath_id", "shares")
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    MODULATION_FIELD_NUMBER: _ClassVar[int]
    CARRIERS_FIELD_NUMBER: _ClassVar[int]
    FIRST_SLOT_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    BAND_FIELD_NUMBER: _ClassVar[int]
    LIGHTPATH_ID_FIELD_NUMBER: _ClassVar[int]
    SHARES_FIELD_NUMBER: _ClassVar[int]
    source: str
    target: str
    modulation: str
    carriers: int
    first_slot: int
    slots: int
    band: Band
    lightpath_id: int
    shares: _containers.RepeatedCompositeFieldContainer[Share]
    def __init__(self, source: _Optional[str] = ..., target: _Optional[str] = ..., modulation: _Optional[str] = ..., carriers: _Optional[int] = ..., first_slot: _Optional[int] = ..., slots: _Optional[int] = ..., band: _Optional[_Union[Band, _Mapping]] = ..., lightpath_id: _Optional[int] = ..., shares: _Optional[_Iterable[_Union[Share, _Mapping]]] = ...) -> None: ...

class StatedFlow(_message.Message):
    __slots__ = ("nodes", "rate_gbps", "links", "first_slots", "modes")
    NODES_FIELD_NUMBER: _ClassVar[int]
    RATE_GBPS_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    FIRST_SLOTS_FIELD_NUMBER: _ClassVar[int]
    MODES_FIELD_NUMBER: _ClassVar[int]
    nodes: _containers.RepeatedScalarFieldContainer[str]
    rate_gbps: float
    links: _containers.RepeatedScalarFieldContainer[int]
    first_slots: _containers.RepeatedScalarFieldContainer[int]
    modes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, nodes: _Optional[_Iterable[str]] = ..., rate_gbps: _Optional[float] = ..., links: _Optional[_Iterable[int]] = ..., first_slots: _Optional[_Iterable[int]] = ..., modes: _Optional[_Iterable[str]] = ...) -> None: ...

class Move(_message.Message):
    __slots__ = ("service_id", "flow", "from_slots", "to_slots")
    SERVICE_ID_FIELD_NUMBER: _ClassVar[int]
    FLOW_FIELD_NUMBER: _ClassVar[int]
    FROM_SLOTS_FIELD_NUMBER: _ClassVar[int]
    TO_SLOTS_FIELD_NUMBER: _ClassVar[int]
    service_id: int
    flow: int
    from_slots: _containers.RepeatedScalarFieldContainer[int]
    to_slots: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, service_id: _Optional[int] = ..., flow: _Optional[int] = ..., from_slots: _Optional[_Iterable[int]] = ..., to_slots: _Optional[_Iterable[int]] = ...) -> None: ...

class Band(_message.Message):
    __slots__ = ("centre_thz", "width_ghz", "n", "m", "name")
    CENTRE_THZ_FIELD_NUMBER: _ClassVar[int]
    WIDTH_GHZ_FIELD_NUMBER: _ClassVar[int]
    N_FIELD_NUMBER: _ClassVar[int]
    M_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    centre_thz: float
    width_ghz: float
    n: int
    m: int
    name: str
    def __init__(self, centre_thz: _Optional[float] = ..., width_ghz: _Optional[float] = ..., n: _Optional[int] = ..., m: _Optional[int] = ..., name: _Optional[str] = ...) -> None: ...

class OpticalBand(_message.Message):
    __slots__ = ("name", "start_thz", "first_slot", "slots", "noise_figure_db", "launch_dbm", "links")
    NAME_FIELD_NUMBER: _ClassVar[int]
    START_THZ_FIELD_NUMBER: _ClassVar[int]
    FIRST_SLOT_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    NOISE_FIGURE_DB_FIELD_NUMBER: _ClassVar[int]
    LAUNCH_DBM_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    name: str
    start_thz: float
    first_slot: int
    slots: int
    noise_figure_db: float
    launch_dbm: float
    links: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, name: _Optional[str] = ..., start_thz: _Optional[float] = ..., first_slot: _Optional[int] = ..., slots: _Optional[int] = ..., noise_figure_db: _Optional[float] = ..., launch_dbm: _Optional[float] = ..., links: _Optional[_Iterable[int]] = ...) -> None: ...

class Service(_message.Message):
    __slots__ = ("id", "source", "target", "rate_gbps", "owner", "key", "flows", "table_id", "off_table", "mean_squeeze", "overhead", "guaranteed_gbps", "kept_gbps", "condition", "sla_broken", "created_unix_seconds", "protected", "two_way", "uuid", "protection", "name", "service_class", "lifecycle", "terms", "broken_terms", "home", "priority")
    ID_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    RATE_GBPS_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    FLOWS_FIELD_NUMBER: _ClassVar[int]
    TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    OFF_TABLE_FIELD_NUMBER: _ClassVar[int]
    MEAN_SQUEEZE_FIELD_NUMBER: _ClassVar[int]
    OVERHEAD_FIELD_NUMBER: _ClassVar[int]
    GUARANTEED_GBPS_FIELD_NUMBER: _ClassVar[int]
    KEPT_GBPS_FIELD_NUMBER: _ClassVar[int]
    CONDITION_FIELD_NUMBER: _ClassVar[int]
    SLA_BROKEN_FIELD_NUMBER: _ClassVar[int]
    CREATED_UNIX_SECONDS_FIELD_NUMBER: _ClassVar[int]
    PROTECTED_FIELD_NUMBER: _ClassVar[int]
    TWO_WAY_FIELD_NUMBER: _ClassVar[int]
    UUID_FIELD_NUMBER: _ClassVar[int]
    PROTECTION_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SERVICE_CLASS_FIELD_NUMBER: _ClassVar[int]
    LIFECYCLE_FIELD_NUMBER: _ClassVar[int]
    TERMS_FIELD_NUMBER: _ClassVar[int]
    BROKEN_TERMS_FIELD_NUMBER: _ClassVar[int]
    HOME_FIELD_NUMBER: _ClassVar[int]
    PRIORITY_FIELD_NUMBER: _ClassVar[int]
    id: int
    source: str
    target: str
    rate_gbps: float
    owner: str
    key: int
    flows: _containers.RepeatedCompositeFieldContainer[Flow]
    table_id: str
    off_table: bool
    mean_squeeze: float
    overhead: float
    guaranteed_gbps: float
    kept_gbps: float
    condition: Condition
    sla_broken: bool
    created_unix_seconds: float
    protected: bool
    two_way: bool
    uuid: str
    protection: str
    name: str
    service_class: str
    lifecycle: str
    terms: Terms
    broken_terms: _containers.RepeatedScalarFieldContainer[str]
    home: _containers.RepeatedCompositeFieldContainer[Flow]
    priority: int
    def __init__(self, id: _Optional[int] = ..., source: _Optional[str] = ..., target: _Optional[str] = ..., rate_gbps: _Optional[float] = ..., owner: _Optional[str] = ..., key: _Optional[int] = ..., flows: _Optional[_Iterable[_Union[Flow, _Mapping]]] = ..., table_id: _Optional[str] = ..., off_table: _Optional[bool] = ..., mean_squeeze: _Optional[float] = ..., overhead: _Optional[float] = ..., guaranteed_gbps: _Optional[float] = ..., kept_gbps: _Optional[float] = ..., condition: _Optional[_Union[Condition, str]] = ..., sla_broken: _Optional[bool] = ..., created_unix_seconds: _Optional[float] = ..., protected: _Optional[bool] = ..., two_way: _Optional[bool] = ..., uuid: _Optional[str] = ..., protection: _Optional[str] = ..., name: _Optional[str] = ..., service_class: _Optional[str] = ..., lifecycle: _Optional[str] = ..., terms: _Optional[_Union[Terms, _Mapping]] = ..., broken_terms: _Optional[_Iterable[str]] = ..., home: _Optional[_Iterable[_Union[Flow, _Mapping]]] = ..., priority: _Optional[int] = ...) -> None: ...

class Terms(_message.Message):
    __slots__ = ("max_latency_ms", "max_skew_ms", "avoid_nodes", "avoid_links", "diverse_from")
    class AvoidedLink(_message.Message):
        __slots__ = ("source", "target", "link")
        SOURCE_FIELD_NUMBER: _ClassVar[int]
        TARGET_FIELD_NUMBER: _ClassVar[int]
        LINK_FIELD_NUMBER: _ClassVar[int]
        source: str
        target: str
        link: int
        def __init__(self, source: _Optional[str] = ..., target: _Optional[str] = ..., link: _Optional[int] = ...) -> None: ...
    MAX_LATENCY_MS_FIELD_NUMBER: _ClassVar[int]
    MAX_SKEW_MS_FIELD_NUMBER: _ClassVar[int]
    AVOID_NODES_FIELD_NUMBER: _ClassVar[int]
    AVOID_LINKS_FIELD_NUMBER: _ClassVar[int]
    DIVERSE_FROM_FIELD_NUMBER: _ClassVar[int]
    max_latency_ms: float
    max_skew_ms: float
    avoid_nodes: _containers.RepeatedScalarFieldContainer[str]
    avoid_links: _containers.RepeatedCompositeFieldContainer[Terms.AvoidedLink]
    diverse_from: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, max_latency_ms: _Optional[float] = ..., max_skew_ms: _Optional[float] = ..., avoid_nodes: _Optional[_Iterable[str]] = ..., avoid_links: _Optional[_Iterable[_Union[Terms.AvoidedLink, _Mapping]]] = ..., diverse_from: _Optional[_Iterable[int]] = ...) -> None: ...

class SetupRequest(_message.Message):
    __slots__ = ("request_id", "source", "target", "rate_gbps", "owner", "key", "two_way", "flows", "name", "service_class", "protection", "terms", "what_if")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    RATE_GBPS_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    TWO_WAY_FIELD_NUMBER: _ClassVar[int]
    FLOWS_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SERVICE_CLASS_FIELD_NUMBER: _ClassVar[int]
    PROTECTION_FIELD_NUMBER: _ClassVar[int]
    TERMS_FIELD_NUMBER: _ClassVar[int]
    WHAT_IF_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    source: str
    target: str
    rate_gbps: float
    owner: str
    key: int
    two_way: bool
    flows: _containers.RepeatedCompositeFieldContainer[StatedFlow]
    name: str
    service_class: str
    protection: str
    terms: Terms
    what_if: bool
    def __init__(self, request_id: _Optional[str] = ..., source: _Optional[str] = ..., target: _Optional[str] = ..., rate_gbps: _Optional[float] = ..., owner: _Optional[str] = ..., key: _Optional[int] = ..., two_way: _Optional[bool] = ..., flows: _Optional[_Iterable[_Union[StatedFlow, _Mapping]]] = ..., name: _Optional[str] = ..., service_class: _Optional[str] = ..., protection: _Optional[str] = ..., terms: _Optional[_Union[Terms, _Mapping]] = ..., what_if: _Optional[bool] = ...) -> None: ...

class ModifyRequest(_message.Message):
    __slots__ = ("request_id", "id", "expected_state_id", "rate_gbps", "name", "service_class", "protection", "terms", "without", "what_if")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_STATE_ID_FIELD_NUMBER: _ClassVar[int]
    RATE_GBPS_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SERVICE_CLASS_FIELD_NUMBER: _ClassVar[int]
    PROTECTION_FIELD_NUMBER: _ClassVar[int]
    TERMS_FIELD_NUMBER: _ClassVar[int]
    WITHOUT_FIELD_NUMBER: _ClassVar[int]
    WHAT_IF_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    id: int
    expected_state_id: str
    rate_gbps: float
    name: str
    service_class: str
    protection: str
    terms: Terms
    without: _containers.RepeatedScalarFieldContainer[str]
    what_if: bool
    def __init__(self, request_id: _Optional[str] = ..., id: _Optional[int] = ..., expected_state_id: _Optional[str] = ..., rate_gbps: _Optional[float] = ..., name: _Optional[str] = ..., service_class: _Optional[str] = ..., protection: _Optional[str] = ..., terms: _Optional[_Union[Terms, _Mapping]] = ..., without: _Optional[_Iterable[str]] = ..., what_if: _Optional[bool] = ...) -> None: ...

class RevertRequest(_message.Message):
    __slots__ = ("request_id", "id", "all_services", "to_table", "expected_state_id")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    ALL_SERVICES_FIELD_NUMBER: _ClassVar[int]
    TO_TABLE_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_STATE_ID_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    id: int
    all_services: bool
    to_table: bool
    expected_state_id: str
    def __init__(self, request_id: _Optional[str] = ..., id: _Optional[int] = ..., all_services: _Optional[bool] = ..., to_table: _Optional[bool] = ..., expected_state_id: _Optional[str] = ...) -> None: ...

class RevertResponse(_message.Message):
    __slots__ = ("reverted", "stuck", "stuck_services")
    REVERTED_FIELD_NUMBER: _ClassVar[int]
    STUCK_FIELD_NUMBER: _ClassVar[int]
    STUCK_SERVICES_FIELD_NUMBER: _ClassVar[int]
    reverted: _containers.RepeatedScalarFieldContainer[int]
    stuck: _containers.RepeatedCompositeFieldContainer[ServiceRemark]
    stuck_services: int
    def __init__(self, reverted: _Optional[_Iterable[int]] = ..., stuck: _Optional[_Iterable[_Union[ServiceRemark, _Mapping]]] = ..., stuck_services: _Optional[int] = ...) -> None: ...

class ServiceRemark(_message.Message):
    __slots__ = ("id", "remark")
    ID_FIELD_NUMBER: _ClassVar[int]
    REMARK_FIELD_NUMBER: _ClassVar[int]
    id: int
    remark: str
    def __init__(self, id: _Optional[int] = ..., remark: _Optional[str] = ...) -> None: ...

class AdoptRequest(_message.Message):
    __slots__ = ("request_id", "name", "content", "owner", "what_if")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    CONTENT_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    WHAT_IF_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    name: str
    content: bytes
    owner: str
    what_if: bool
    def __init__(self, request_id: _Optional[str] = ..., name: _Optional[str] = ..., content: _Optional[bytes] = ..., owner: _Optional[str] = ..., what_if: _Optional[bool] = ...) -> None: ...

class AdoptResponse(_message.Message):
    __slots__ = ("ids", "flagged", "notices")
    IDS_FIELD_NUMBER: _ClassVar[int]
    FLAGGED_FIELD_NUMBER: _ClassVar[int]
    NOTICES_FIELD_NUMBER: _ClassVar[int]
    ids: _containers.RepeatedScalarFieldContainer[int]
    flagged: _containers.RepeatedCompositeFieldContainer[ServiceRemark]
    notices: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, ids: _Optional[_Iterable[int]] = ..., flagged: _Optional[_Iterable[_Union[ServiceRemark, _Mapping]]] = ..., notices: _Optional[_Iterable[str]] = ...) -> None: ...

class SetupResponse(_message.Message):
    __slots__ = ("outcome", "service", "table_id", "moves", "lacking_node", "obstacle")
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    SERVICE_FIELD_NUMBER: _ClassVar[int]
    TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    MOVES_FIELD_NUMBER: _ClassVar[int]
    LACKING_NODE_FIELD_NUMBER: _ClassVar[int]
    OBSTACLE_FIELD_NUMBER: _ClassVar[int]
    outcome: Outcome
    service: Service
    table_id: str
    moves: _containers.RepeatedCompositeFieldContainer[Move]
    lacking_node: str
    obstacle: str
    def __init__(self, outcome: _Optional[_Union[Outcome, str]] = ..., service: _Optional[_Union[Service, _Mapping]] = ..., table_id: _Optional[str] = ..., moves: _Optional[_Iterable[_Union[Move, _Mapping]]] = ..., lacking_node: _Optional[str] = ..., obstacle: _Optional[str] = ...) -> None: ...

class TeardownRequest(_message.Message):
    __slots__ = ("request_id", "id", "owner", "key", "expected_state_id")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_STATE_ID_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    id: int
    owner: str
    key: int
    expected_state_id: str
    def __init__(self, request_id: _Optional[str] = ..., id: _Optional[int] = ..., owner: _Optional[str] = ..., key: _Optional[int] = ..., expected_state_id: _Optional[str] = ...) -> None: ...

class TeardownResponse(_message.Message):
    __slots__ = ("id", "freed_slots")
    ID_FIELD_NUMBER: _ClassVar[int]
    FREED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    id: int
    freed_slots: int
    def __init__(self, id: _Optional[int] = ..., freed_slots: _Optional[int] = ...) -> None: ...

class BatchRequest(_message.Message):
    __slots__ = ("request_id", "owner", "actions", "keys", "pairs", "rates_gbps", "include_services", "expected_state_id", "class_names", "classes")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    ACTIONS_FIELD_NUMBER: _ClassVar[int]
    KEYS_FIELD_NUMBER: _ClassVar[int]
    PAIRS_FIELD_NUMBER: _ClassVar[int]
    RATES_GBPS_FIELD_NUMBER: _ClassVar[int]
    INCLUDE_SERVICES_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_STATE_ID_FIELD_NUMBER: _ClassVar[int]
    CLASS_NAMES_FIELD_NUMBER: _ClassVar[int]
    CLASSES_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    owner: str
    actions: _containers.RepeatedScalarFieldContainer[Action]
    keys: _containers.RepeatedScalarFieldContainer[int]
    pairs: _containers.RepeatedScalarFieldContainer[int]
    rates_gbps: _containers.RepeatedScalarFieldContainer[float]
    include_services: bool
    expected_state_id: str
    class_names: _containers.RepeatedScalarFieldContainer[str]
    classes: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, request_id: _Optional[str] = ..., owner: _Optional[str] = ..., actions: _Optional[_Iterable[_Union[Action, str]]] = ..., keys: _Optional[_Iterable[int]] = ..., pairs: _Optional[_Iterable[int]] = ..., rates_gbps: _Optional[_Iterable[float]] = ..., include_services: _Optional[bool] = ..., expected_state_id: _Optional[str] = ..., class_names: _Optional[_Iterable[str]] = ..., classes: _Optional[_Iterable[int]] = ...) -> None: ...

class BatchResponse(_message.Message):
    __slots__ = ("request_id", "table_id", "outcomes", "ids", "mean_squeezes", "overheads", "off_table_items", "services", "moves", "closed_links")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    OUTCOMES_FIELD_NUMBER: _ClassVar[int]
    IDS_FIELD_NUMBER: _ClassVar[int]
    MEAN_SQUEEZES_FIELD_NUMBER: _ClassVar[int]
    OVERHEADS_FIELD_NUMBER: _ClassVar[int]
    OFF_TABLE_ITEMS_FIELD_NUMBER: _ClassVar[int]
    SERVICES_FIELD_NUMBER: _ClassVar[int]
    MOVES_FIELD_NUMBER: _ClassVar[int]
    CLOSED_LINKS_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    table_id: str
    outcomes: _containers.RepeatedScalarFieldContainer[Outcome]
    ids: _containers.RepeatedScalarFieldContainer[int]
    mean_squeezes: _containers.RepeatedScalarFieldContainer[float]
    overheads: _containers.RepeatedScalarFieldContainer[float]
    off_table_items: _containers.RepeatedScalarFieldContainer[int]
    services: _containers.RepeatedCompositeFieldContainer[Service]
    moves: int
    closed_links: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, request_id: _Optional[str] = ..., table_id: _Optional[str] = ..., outcomes: _Optional[_Iterable[_Union[Outcome, str]]] = ..., ids: _Optional[_Iterable[int]] = ..., mean_squeezes: _Optional[_Iterable[float]] = ..., overheads: _Optional[_Iterable[float]] = ..., off_table_items: _Optional[_Iterable[int]] = ..., services: _Optional[_Iterable[_Union[Service, _Mapping]]] = ..., moves: _Optional[int] = ..., closed_links: _Optional[_Iterable[int]] = ...) -> None: ...

class ReleaseRequest(_message.Message):
    __slots__ = ("request_id", "owner", "all_owners")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    ALL_OWNERS_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    owner: str
    all_owners: bool
    def __init__(self, request_id: _Optional[str] = ..., owner: _Optional[str] = ..., all_owners: _Optional[bool] = ...) -> None: ...

class ReleaseResponse(_message.Message):
    __slots__ = ("services", "freed_slots")
    SERVICES_FIELD_NUMBER: _ClassVar[int]
    FREED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    services: int
    freed_slots: int
    def __init__(self, services: _Optional[int] = ..., freed_slots: _Optional[int] = ...) -> None: ...

class GetServiceRequest(_message.Message):
    __slots__ = ("id", "owner", "key")
    ID_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    id: int
    owner: str
    key: int
    def __init__(self, id: _Optional[int] = ..., owner: _Optional[str] = ..., key: _Optional[int] = ...) -> None: ...

class ListServicesRequest(_message.Message):
    __slots__ = ("page_size", "page_token", "owner", "only_cut")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    ONLY_CUT_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    owner: str
    only_cut: bool
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ..., owner: _Optional[str] = ..., only_cut: _Optional[bool] = ...) -> None: ...

class ListServicesResponse(_message.Message):
    __slots__ = ("services", "next_page_token")
    SERVICES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    services: _containers.RepeatedCompositeFieldContainer[Service]
    next_page_token: str
    def __init__(self, services: _Optional[_Iterable[_Union[Service, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class GetStatusRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class Status(_message.Message):
    __slots__ = ("table_id", "table_method", "table_trigger", "network", "active_services", "used_slots", "total_slots", "failed_links", "squeezed_services", "down_services", "sla_broken_services", "owners", "last_reload", "accepted", "blocked", "torn_down", "uptime_seconds", "state_id", "durable", "version", "restores", "drained_links", "unprotected_services", "unclosed_services", "moves", "restorations", "leases", "busy_owners", "lightpaths", "transceivers", "carried_gbps", "lightpath_capacity_gbps", "lightpath_used_gbps", "cost", "watts", "pools")
    TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    TABLE_METHOD_FIELD_NUMBER: _ClassVar[int]
    TABLE_TRIGGER_FIELD_NUMBER: _ClassVar[int]
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    ACTIVE_SERVICES_FIELD_NUMBER: _ClassVar[int]
    USED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    TOTAL_SLOTS_FIELD_NUMBER: _ClassVar[int]
    FAILED_LINKS_FIELD_NUMBER: _ClassVar[int]
    SQUEEZED_SERVICES_FIELD_NUMBER: _ClassVar[int]
    DOWN_SERVICES_FIELD_NUMBER: _ClassVar[int]
    SLA_BROKEN_SERVICES_FIELD_NUMBER: _ClassVar[int]
    OWNERS_FIELD_NUMBER: _ClassVar[int]
    LAST_RELOAD_FIELD_NUMBER: _ClassVar[int]
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    TORN_DOWN_FIELD_NUMBER: _ClassVar[int]
    UPTIME_SECONDS_FIELD_NUMBER: _ClassVar[int]
    STATE_ID_FIELD_NUMBER: _ClassVar[int]
    DURABLE_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    RESTORES_FIELD_NUMBER: _ClassVar[int]
    DRAINED_LINKS_FIELD_NUMBER: _ClassVar[int]
    UNPROTECTED_SERVICES_FIELD_NUMBER: _ClassVar[int]
    UNCLOSED_SERVICES_FIELD_NUMBER: _ClassVar[int]
    MOVES_FIELD_NUMBER: _ClassVar[int]
    RESTORATIONS_FIELD_NUMBER: _ClassVar[int]
    LEASES_FIELD_NUMBER: _ClassVar[int]
    BUSY_OWNERS_FIELD_NUMBER: _ClassVar[int]
    LIGHTPATHS_FIELD_NUMBER: _ClassVar[int]
    TRANSCEIVERS_FIELD_NUMBER: _ClassVar[int]
    CARRIED_GBPS_FIELD_NUMBER: _ClassVar[int]
    LIGHTPATH_CAPACITY_GBPS_FIELD_NUMBER: _ClassVar[int]
    LIGHTPATH_USED_GBPS_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    WATTS_FIELD_NUMBER: _ClassVar[int]
    POOLS_FIELD_NUMBER: _ClassVar[int]
    table_id: str
    table_method: str
    table_trigger: Trigger
    network: str
    active_services: int
    used_slots: int
    total_slots: int
    failed_links: _containers.RepeatedScalarFieldContainer[int]
    squeezed_services: int
    down_services: int
    sla_broken_services: int
    owners: _containers.RepeatedCompositeFieldContainer[Owner]
    last_reload: ReloadRecord
    accepted: int
    blocked: int
    torn_down: int
    uptime_seconds: float
    state_id: str
    durable: bool
    version: str
    restores: bool
    drained_links: _containers.RepeatedScalarFieldContainer[int]
    unprotected_services: int
    unclosed_services: int
    moves: int
    restorations: int
    leases: _containers.RepeatedCompositeFieldContainer[Lease]
    busy_owners: _containers.RepeatedScalarFieldContainer[str]
    lightpaths: int
    transceivers: int
    carried_gbps: float
    lightpath_capacity_gbps: float
    lightpath_used_gbps: float
    cost: float
    watts: float
    pools: _containers.RepeatedCompositeFieldContainer[Pool]
    def __init__(self, table_id: _Optional[str] = ..., table_method: _Optional[str] = ..., table_trigger: _Optional[_Union[Trigger, str]] = ..., network: _Optional[str] = ..., active_services: _Optional[int] = ..., used_slots: _Optional[int] = ..., total_slots: _Optional[int] = ..., failed_links: _Optional[_Iterable[int]] = ..., squeezed_services: _Optional[int] = ..., down_services: _Optional[int] = ..., sla_broken_services: _Optional[int] = ..., owners: _Optional[_Iterable[_Union[Owner, _Mapping]]] = ..., last_reload: _Optional[_Union[ReloadRecord, _Mapping]] = ..., accepted: _Optional[int] = ..., blocked: _Optional[int] = ..., torn_down: _Optional[int] = ..., uptime_seconds: _Optional[float] = ..., state_id: _Optional[str] = ..., durable: _Optional[bool] = ..., version: _Optional[str] = ..., restores: _Optional[bool] = ..., drained_links: _Optional[_Iterable[int]] = ..., unprotected_services: _Optional[int] = ..., unclosed_services: _Optional[int] = ..., moves: _Optional[int] = ..., restorations: _Optional[int] = ..., leases: _Optional[_Iterable[_Union[Lease, _Mapping]]] = ..., busy_owners: _Optional[_Iterable[str]] = ..., lightpaths: _Optional[int] = ..., transceivers: _Optional[int] = ..., carried_gbps: _Optional[float] = ..., lightpath_capacity_gbps: _Optional[float] = ..., lightpath_used_gbps: _Optional[float] = ..., cost: _Optional[float] = ..., watts: _Optional[float] = ..., pools: _Optional[_Iterable[_Union[Pool, _Mapping]]] = ...) -> None: ...

class Pool(_message.Message):
    __slots__ = ("node", "transceivers", "in_use")
    NODE_FIELD_NUMBER: _ClassVar[int]
    TRANSCEIVERS_FIELD_NUMBER: _ClassVar[int]
    IN_USE_FIELD_NUMBER: _ClassVar[int]
    node: str
    transceivers: int
    in_use: int
    def __init__(self, node: _Optional[str] = ..., transceivers: _Optional[int] = ..., in_use: _Optional[int] = ...) -> None: ...

class Owner(_message.Message):
    __slots__ = ("name", "services")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SERVICES_FIELD_NUMBER: _ClassVar[int]
    name: str
    services: int
    def __init__(self, name: _Optional[str] = ..., services: _Optional[int] = ...) -> None: ...

class ReloadRecord(_message.Message):
    __slots__ = ("trigger", "ok", "error", "table_id", "previous_table_id", "unix_seconds", "network_changed")
    TRIGGER_FIELD_NUMBER: _ClassVar[int]
    OK_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    PREVIOUS_TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    UNIX_SECONDS_FIELD_NUMBER: _ClassVar[int]
    NETWORK_CHANGED_FIELD_NUMBER: _ClassVar[int]
    trigger: Trigger
    ok: bool
    error: str
    table_id: str
    previous_table_id: str
    unix_seconds: float
    network_changed: bool
    def __init__(self, trigger: _Optional[_Union[Trigger, str]] = ..., ok: _Optional[bool] = ..., error: _Optional[str] = ..., table_id: _Optional[str] = ..., previous_table_id: _Optional[str] = ..., unix_seconds: _Optional[float] = ..., network_changed: _Optional[bool] = ...) -> None: ...

class DescribeRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class DescribeResponse(_message.Message):
    __slots__ = ("nodes", "links", "slots", "slot_ghz", "guard_slots", "state_id", "table_id", "network", "rates_gbps", "beta", "protected", "limits", "start_thz", "two_way", "policy", "grooming", "classes", "bands")
    class Link(_message.Message):
        __slots__ = ("source", "target", "length_km", "serial")
        SOURCE_FIELD_NUMBER: _ClassVar[int]
        TARGET_FIELD_NUMBER: _ClassVar[int]
        LENGTH_KM_FIELD_NUMBER: _ClassVar[int]
        SERIAL_FIELD_NUMBER: _ClassVar[int]
        source: int
        target: int
        length_km: float
        serial: int
        def __init__(self, source: _Optional[int] = ..., target: _Optional[int] = ..., length_km: _Optional[float] = ..., serial: _Optional[int] = ...) -> None: ...
    NODES_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    SLOT_GHZ_FIELD_NUMBER: _ClassVar[int]
    GUARD_SLOTS_FIELD_NUMBER: _ClassVar[int]
    STATE_ID_FIELD_NUMBER: _ClassVar[int]
    TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    NETWORK_FIELD_NUMBER: _ClassVar[int]
    RATES_GBPS_FIELD_NUMBER: _ClassVar[int]
    BETA_FIELD_NUMBER: _ClassVar[int]
    PROTECTED_FIELD_NUMBER: _ClassVar[int]
    LIMITS_FIELD_NUMBER: _ClassVar[int]
    START_THZ_FIELD_NUMBER: _ClassVar[int]
    TWO_WAY_FIELD_NUMBER: _ClassVar[int]
    POLICY_FIELD_NUMBER: _ClassVar[int]
    GROOMING_FIELD_NUMBER: _ClassVar[int]
    CLASSES_FIELD_NUMBER: _ClassVar[int]
    BANDS_FIELD_NUMBER: _ClassVar[int]
    nodes: _containers.RepeatedScalarFieldContainer[str]
    links: _containers.RepeatedCompositeFieldContainer[DescribeResponse.Link]
    slots: int
    slot_ghz: float
    guard_slots: int
    state_id: str
    table_id: str
    network: str
    rates_gbps: _containers.RepeatedScalarFieldContainer[float]
    beta: float
    protected: bool
    limits: Limits
    start_thz: float
    two_way: bool
    policy: str
    grooming: Grooming
    classes: _containers.RepeatedCompositeFieldContainer[TrafficClass]
    bands: _containers.RepeatedCompositeFieldContainer[OpticalBand]
    def __init__(self, nodes: _Optional[_Iterable[str]] = ..., links: _Optional[_Iterable[_Union[DescribeResponse.Link, _Mapping]]] = ..., slots: _Optional[int] = ..., slot_ghz: _Optional[float] = ..., guard_slots: _Optional[int] = ..., state_id: _Optional[str] = ..., table_id: _Optional[str] = ..., network: _Optional[str] = ..., rates_gbps: _Optional[_Iterable[float]] = ..., beta: _Optional[float] = ..., protected: _Optional[bool] = ..., limits: _Optional[_Union[Limits, _Mapping]] = ..., start_thz: _Optional[float] = ..., two_way: _Optional[bool] = ..., policy: _Optional[str] = ..., grooming: _Optional[_Union[Grooming, _Mapping]] = ..., classes: _Optional[_Iterable[_Union[TrafficClass, _Mapping]]] = ..., bands: _Optional[_Iterable[_Union[OpticalBand, _Mapping]]] = ...) -> None: ...

class TrafficClass(_message.Message):
    __slots__ = ("name", "protection", "beta", "max_latency_ms", "priority", "preemptible", "revert_after_s", "keep_home")
    NAME_FIELD_NUMBER: _ClassVar[int]
    PROTECTION_FIELD_NUMBER: _ClassVar[int]
    BETA_FIELD_NUMBER: _ClassVar[int]
    MAX_LATENCY_MS_FIELD_NUMBER: _ClassVar[int]
    PRIORITY_FIELD_NUMBER: _ClassVar[int]
    PREEMPTIBLE_FIELD_NUMBER: _ClassVar[int]
    REVERT_AFTER_S_FIELD_NUMBER: _ClassVar[int]
    KEEP_HOME_FIELD_NUMBER: _ClassVar[int]
    name: str
    protection: str
    beta: float
    max_latency_ms: float
    priority: int
    preemptible: bool
    revert_after_s: float
    keep_home: bool
    def __init__(self, name: _Optional[str] = ..., protection: _Optional[str] = ..., beta: _Optional[float] = ..., max_latency_ms: _Optional[float] = ..., priority: _Optional[int] = ..., preemptible: _Optional[bool] = ..., revert_after_s: _Optional[float] = ..., keep_home: _Optional[bool] = ...) -> None: ...

class Grooming(_message.Message):
    __slots__ = ("switches", "granularity_gbps", "switch_latency_ms")
    SWITCHES_FIELD_NUMBER: _ClassVar[int]
    GRANULARITY_GBPS_FIELD_NUMBER: _ClassVar[int]
    SWITCH_LATENCY_MS_FIELD_NUMBER: _ClassVar[int]
    switches: _containers.RepeatedScalarFieldContainer[str]
    granularity_gbps: float
    switch_latency_ms: float
    def __init__(self, switches: _Optional[_Iterable[str]] = ..., granularity_gbps: _Optional[float] = ..., switch_latency_ms: _Optional[float] = ...) -> None: ...

class Limits(_message.Message):
    __slots__ = ("batch_items", "detailed_batch_items", "id_bytes", "table_bytes", "page_size", "watchers", "watcher_backlog", "batch_streams", "queued_calls", "queued_reloads", "remembered_answers", "remembered_answer_bytes", "remembered_batches", "retry_seconds", "leases", "backups")
    BATCH_ITEMS_FIELD_NUMBER: _ClassVar[int]
    DETAILED_BATCH_ITEMS_FIELD_NUMBER: _ClassVar[int]
    ID_BYTES_FIELD_NUMBER: _ClassVar[int]
    TABLE_BYTES_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    WATCHERS_FIELD_NUMBER: _ClassVar[int]
    WATCHER_BACKLOG_FIELD_NUMBER: _ClassVar[int]
    BATCH_STREAMS_FIELD_NUMBER: _ClassVar[int]
    QUEUED_CALLS_FIELD_NUMBER: _ClassVar[int]
    QUEUED_RELOADS_FIELD_NUMBER: _ClassVar[int]
    REMEMBERED_ANSWERS_FIELD_NUMBER: _ClassVar[int]
    REMEMBERED_ANSWER_BYTES_FIELD_NUMBER: _ClassVar[int]
    REMEMBERED_BATCHES_FIELD_NUMBER: _ClassVar[int]
    RETRY_SECONDS_FIELD_NUMBER: _ClassVar[int]
    LEASES_FIELD_NUMBER: _ClassVar[int]
    BACKUPS_FIELD_NUMBER: _ClassVar[int]
    batch_items: int
    detailed_batch_items: int
    id_bytes: int
    table_bytes: int
    page_size: int
    watchers: int
    watcher_backlog: int
    batch_streams: int
    queued_calls: int
    queued_reloads: int
    remembered_answers: int
    remembered_answer_bytes: int
    remembered_batches: int
    retry_seconds: int
    leases: int
    backups: int
    def __init__(self, batch_items: _Optional[int] = ..., detailed_batch_items: _Optional[int] = ..., id_bytes: _Optional[int] = ..., table_bytes: _Optional[int] = ..., page_size: _Optional[int] = ..., watchers: _Optional[int] = ..., watcher_backlog: _Optional[int] = ..., batch_streams: _Optional[int] = ..., queued_calls: _Optional[int] = ..., queued_reloads: _Optional[int] = ..., remembered_answers: _Optional[int] = ..., remembered_answer_bytes: _Optional[int] = ..., remembered_batches: _Optional[int] = ..., retry_seconds: _Optional[int] = ..., leases: _Optional[int] = ..., backups: _Optional[int] = ...) -> None: ...

class GetTrafficRequest(_message.Message):
    __slots__ = ("page_size", "page_token")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class GetTrafficResponse(_message.Message):
    __slots__ = ("table_id", "rates_gbps", "rate_weights", "pair_weights", "pairs_without_routes", "pairs_out_of_reach", "next_page_token", "class_names", "class_shares", "left_out", "pairs_too_slow")
    TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    RATES_GBPS_FIELD_NUMBER: _ClassVar[int]
    RATE_WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    PAIR_WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    PAIRS_WITHOUT_ROUTES_FIELD_NUMBER: _ClassVar[int]
    PAIRS_OUT_OF_REACH_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    CLASS_NAMES_FIELD_NUMBER: _ClassVar[int]
    CLASS_SHARES_FIELD_NUMBER: _ClassVar[int]
    LEFT_OUT_FIELD_NUMBER: _ClassVar[int]
    PAIRS_TOO_SLOW_FIELD_NUMBER: _ClassVar[int]
    table_id: str
    rates_gbps: _containers.RepeatedScalarFieldContainer[float]
    rate_weights: _containers.RepeatedScalarFieldContainer[float]
    pair_weights: _containers.RepeatedScalarFieldContainer[float]
    pairs_without_routes: int
    pairs_out_of_reach: int
    next_page_token: str
    class_names: _containers.RepeatedScalarFieldContainer[str]
    class_shares: _containers.RepeatedScalarFieldContainer[float]
    left_out: _containers.RepeatedScalarFieldContainer[int]
    pairs_too_slow: int
    def __init__(self, table_id: _Optional[str] = ..., rates_gbps: _Optional[_Iterable[float]] = ..., rate_weights: _Optional[_Iterable[float]] = ..., pair_weights: _Optional[_Iterable[float]] = ..., pairs_without_routes: _Optional[int] = ..., pairs_out_of_reach: _Optional[int] = ..., next_page_token: _Optional[str] = ..., class_names: _Optional[_Iterable[str]] = ..., class_shares: _Optional[_Iterable[float]] = ..., left_out: _Optional[_Iterable[int]] = ..., pairs_too_slow: _Optional[int] = ...) -> None: ...

class ReloadRequest(_message.Message):
    __slots__ = ("request_id", "name", "validate_only", "expected_table_id", "chunk")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    VALIDATE_ONLY_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    name: str
    validate_only: bool
    expected_table_id: str
    chunk: bytes
    def __init__(self, request_id: _Optional[str] = ..., name: _Optional[str] = ..., validate_only: _Optional[bool] = ..., expected_table_id: _Optional[str] = ..., chunk: _Optional[bytes] = ...) -> None: ...

class ReloadResponse(_message.Message):
    __slots__ = ("table_id", "previous_table_id", "changed", "differences", "unclosed_services", "weakened_services", "reroutes")
    TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    PREVIOUS_TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    CHANGED_FIELD_NUMBER: _ClassVar[int]
    DIFFERENCES_FIELD_NUMBER: _ClassVar[int]
    UNCLOSED_SERVICES_FIELD_NUMBER: _ClassVar[int]
    WEAKENED_SERVICES_FIELD_NUMBER: _ClassVar[int]
    REROUTES_FIELD_NUMBER: _ClassVar[int]
    table_id: str
    previous_table_id: str
    changed: bool
    differences: _containers.RepeatedScalarFieldContainer[str]
    unclosed_services: _containers.RepeatedScalarFieldContainer[int]
    weakened_services: _containers.RepeatedScalarFieldContainer[int]
    reroutes: bool
    def __init__(self, table_id: _Optional[str] = ..., previous_table_id: _Optional[str] = ..., changed: _Optional[bool] = ..., differences: _Optional[_Iterable[str]] = ..., unclosed_services: _Optional[_Iterable[int]] = ..., weakened_services: _Optional[_Iterable[int]] = ..., reroutes: _Optional[bool] = ...) -> None: ...

class LinkRequest(_message.Message):
    __slots__ = ("request_id", "source", "target", "link", "what_if", "expected_state_id", "owner", "node", "risk_group")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    LINK_FIELD_NUMBER: _ClassVar[int]
    WHAT_IF_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_STATE_ID_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    NODE_FIELD_NUMBER: _ClassVar[int]
    RISK_GROUP_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    source: str
    target: str
    link: int
    what_if: bool
    expected_state_id: str
    owner: str
    node: str
    risk_group: str
    def __init__(self, request_id: _Optional[str] = ..., source: _Optional[str] = ..., target: _Optional[str] = ..., link: _Optional[int] = ..., what_if: _Optional[bool] = ..., expected_state_id: _Optional[str] = ..., owner: _Optional[str] = ..., node: _Optional[str] = ..., risk_group: _Optional[str] = ...) -> None: ...

class LinkResponse(_message.Message):
    __slots__ = ("link", "changed", "services", "services_hit", "squeezed_services", "down_services", "sla_broken_services", "mean_squeeze", "restoration", "links", "displaced_services")
    LINK_FIELD_NUMBER: _ClassVar[int]
    CHANGED_FIELD_NUMBER: _ClassVar[int]
    SERVICES_FIELD_NUMBER: _ClassVar[int]
    SERVICES_HIT_FIELD_NUMBER: _ClassVar[int]
    SQUEEZED_SERVICES_FIELD_NUMBER: _ClassVar[int]
    DOWN_SERVICES_FIELD_NUMBER: _ClassVar[int]
    SLA_BROKEN_SERVICES_FIELD_NUMBER: _ClassVar[int]
    MEAN_SQUEEZE_FIELD_NUMBER: _ClassVar[int]
    RESTORATION_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    DISPLACED_SERVICES_FIELD_NUMBER: _ClassVar[int]
    link: Link
    changed: bool
    services: _containers.RepeatedCompositeFieldContainer[Impact]
    services_hit: int
    squeezed_services: int
    down_services: int
    sla_broken_services: int
    mean_squeeze: float
    restoration: Restoration
    links: _containers.RepeatedCompositeFieldContainer[Link]
    displaced_services: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, link: _Optional[_Union[Link, _Mapping]] = ..., changed: _Optional[bool] = ..., services: _Optional[_Iterable[_Union[Impact, _Mapping]]] = ..., services_hit: _Optional[int] = ..., squeezed_services: _Optional[int] = ..., down_services: _Optional[int] = ..., sla_broken_services: _Optional[int] = ..., mean_squeeze: _Optional[float] = ..., restoration: _Optional[_Union[Restoration, _Mapping]] = ..., links: _Optional[_Iterable[_Union[Link, _Mapping]]] = ..., displaced_services: _Optional[_Iterable[int]] = ...) -> None: ...

class Restoration(_message.Message):
    __slots__ = ("services", "whole_services", "squeezed_services", "down_services", "sla_broken_services", "protected_services", "still_on_link")
    SERVICES_FIELD_NUMBER: _ClassVar[int]
    WHOLE_SERVICES_FIELD_NUMBER: _ClassVar[int]
    SQUEEZED_SERVICES_FIELD_NUMBER: _ClassVar[int]
    DOWN_SERVICES_FIELD_NUMBER: _ClassVar[int]
    SLA_BROKEN_SERVICES_FIELD_NUMBER: _ClassVar[int]
    PROTECTED_SERVICES_FIELD_NUMBER: _ClassVar[int]
    STILL_ON_LINK_FIELD_NUMBER: _ClassVar[int]
    services: _containers.RepeatedCompositeFieldContainer[Impact]
    whole_services: int
    squeezed_services: int
    down_services: int
    sla_broken_services: int
    protected_services: int
    still_on_link: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, services: _Optional[_Iterable[_Union[Impact, _Mapping]]] = ..., whole_services: _Optional[int] = ..., squeezed_services: _Optional[int] = ..., down_services: _Optional[int] = ..., sla_broken_services: _Optional[int] = ..., protected_services: _Optional[int] = ..., still_on_link: _Optional[_Iterable[int]] = ...) -> None: ...

class Impact(_message.Message):
    __slots__ = ("id", "owner", "source", "target", "rate_gbps", "kept_gbps", "squeeze", "condition", "sla_broken", "protected", "flows")
    ID_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    RATE_GBPS_FIELD_NUMBER: _ClassVar[int]
    KEPT_GBPS_FIELD_NUMBER: _ClassVar[int]
    SQUEEZE_FIELD_NUMBER: _ClassVar[int]
    CONDITION_FIELD_NUMBER: _ClassVar[int]
    SLA_BROKEN_FIELD_NUMBER: _ClassVar[int]
    PROTECTED_FIELD_NUMBER: _ClassVar[int]
    FLOWS_FIELD_NUMBER: _ClassVar[int]
    id: int
    owner: str
    source: str
    target: str
    rate_gbps: float
    kept_gbps: float
    squeeze: float
    condition: Condition
    sla_broken: bool
    protected: bool
    flows: _containers.RepeatedCompositeFieldContainer[Flow]
    def __init__(self, id: _Optional[int] = ..., owner: _Optional[str] = ..., source: _Optional[str] = ..., target: _Optional[str] = ..., rate_gbps: _Optional[float] = ..., kept_gbps: _Optional[float] = ..., squeeze: _Optional[float] = ..., condition: _Optional[_Union[Condition, str]] = ..., sla_broken: _Optional[bool] = ..., protected: _Optional[bool] = ..., flows: _Optional[_Iterable[_Union[Flow, _Mapping]]] = ...) -> None: ...

class Link(_message.Message):
    __slots__ = ("number", "source", "target", "length_km", "failed", "used_slots_forward", "used_slots_backward", "drained")
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    LENGTH_KM_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    USED_SLOTS_FORWARD_FIELD_NUMBER: _ClassVar[int]
    USED_SLOTS_BACKWARD_FIELD_NUMBER: _ClassVar[int]
    DRAINED_FIELD_NUMBER: _ClassVar[int]
    number: int
    source: str
    target: str
    length_km: float
    failed: bool
    used_slots_forward: int
    used_slots_backward: int
    drained: bool
    def __init__(self, number: _Optional[int] = ..., source: _Optional[str] = ..., target: _Optional[str] = ..., length_km: _Optional[float] = ..., failed: _Optional[bool] = ..., used_slots_forward: _Optional[int] = ..., used_slots_backward: _Optional[int] = ..., drained: _Optional[bool] = ...) -> None: ...

class ListLinksRequest(_message.Message):
    __slots__ = ("page_size", "page_token")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListLinksResponse(_message.Message):
    __slots__ = ("links", "next_page_token")
    LINKS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    links: _containers.RepeatedCompositeFieldContainer[Link]
    next_page_token: str
    def __init__(self, links: _Optional[_Iterable[_Union[Link, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class ListCrossConnectsRequest(_message.Message):
    __slots__ = ("node", "page_size", "page_token")
    NODE_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    node: str
    page_size: int
    page_token: str
    def __init__(self, node: _Optional[str] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListCrossConnectsResponse(_message.Message):
    __slots__ = ("cross_connects", "next_page_token")
    CROSS_CONNECTS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    cross_connects: _containers.RepeatedCompositeFieldContainer[CrossConnect]
    next_page_token: str
    def __init__(self, cross_connects: _Optional[_Iterable[_Union[CrossConnect, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class CrossConnect(_message.Message):
    __slots__ = ("service_id", "flow", "from_node", "to_node", "from_link", "to_link", "first_slot", "slots", "band", "modulation", "carriers", "rate_gbps", "guard_slots", "flow_id", "flow_number", "lightpath_id", "groomed", "service_ids")
    SERVICE_ID_FIELD_NUMBER: _ClassVar[int]
    FLOW_FIELD_NUMBER: _ClassVar[int]
    FROM_NODE_FIELD_NUMBER: _ClassVar[int]
    TO_NODE_FIELD_NUMBER: _ClassVar[int]
    FROM_LINK_FIELD_NUMBER: _ClassVar[int]
    TO_LINK_FIELD_NUMBER: _ClassVar[int]
    FIRST_SLOT_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    BAND_FIELD_NUMBER: _ClassVar[int]
    MODULATION_FIELD_NUMBER: _ClassVar[int]
    CARRIERS_FIELD_NUMBER: _ClassVar[int]
    RATE_GBPS_FIELD_NUMBER: _ClassVar[int]
    GUARD_SLOTS_FIELD_NUMBER: _ClassVar[int]
    FLOW_ID_FIELD_NUMBER: _ClassVar[int]
    FLOW_NUMBER_FIELD_NUMBER: _ClassVar[int]
    LIGHTPATH_ID_FIELD_NUMBER: _ClassVar[int]
    GROOMED_FIELD_NUMBER: _ClassVar[int]
    SERVICE_IDS_FIELD_NUMBER: _ClassVar[int]
    service_id: int
    flow: int
    from_node: str
    to_node: str
    from_link: int
    to_link: int
    first_slot: int
    slots: int
    band: Band
    modulation: str
    carriers: int
    rate_gbps: float
    guard_slots: int
    flow_id: int
    flow_number: int
    lightpath_id: int
    groomed: bool
    service_ids: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, service_id: _Optional[int] = ..., flow: _Optional[int] = ..., from_node: _Optional[str] = ..., to_node: _Optional[str] = ..., from_link: _Optional[int] = ..., to_link: _Optional[int] = ..., first_slot: _Optional[int] = ..., slots: _Optional[int] = ..., band: _Optional[_Union[Band, _Mapping]] = ..., modulation: _Optional[str] = ..., carriers: _Optional[int] = ..., rate_gbps: _Optional[float] = ..., guard_slots: _Optional[int] = ..., flow_id: _Optional[int] = ..., flow_number: _Optional[int] = ..., lightpath_id: _Optional[int] = ..., groomed: _Optional[bool] = ..., service_ids: _Optional[_Iterable[int]] = ...) -> None: ...

class WatchRequest(_message.Message):
    __slots__ = ("skip_services",)
    SKIP_SERVICES_FIELD_NUMBER: _ClassVar[int]
    skip_services: bool
    def __init__(self, skip_services: _Optional[bool] = ...) -> None: ...

class WatchResponse(_message.Message):
    __slots__ = ("events", "last_sequence")
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    LAST_SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    events: _containers.RepeatedCompositeFieldContainer[Event]
    last_sequence: int
    def __init__(self, events: _Optional[_Iterable[_Union[Event, _Mapping]]] = ..., last_sequence: _Optional[int] = ...) -> None: ...

class Event(_message.Message):
    __slots__ = ("sequence", "unix_seconds", "set_up", "blocked", "torn_down", "link", "reload", "retuned", "restored", "drained", "lease_lapsed", "modified", "reverted", "preempted")
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    UNIX_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SET_UP_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    TORN_DOWN_FIELD_NUMBER: _ClassVar[int]
    LINK_FIELD_NUMBER: _ClassVar[int]
    RELOAD_FIELD_NUMBER: _ClassVar[int]
    RETUNED_FIELD_NUMBER: _ClassVar[int]
    RESTORED_FIELD_NUMBER: _ClassVar[int]
    DRAINED_FIELD_NUMBER: _ClassVar[int]
    LEASE_LAPSED_FIELD_NUMBER: _ClassVar[int]
    MODIFIED_FIELD_NUMBER: _ClassVar[int]
    REVERTED_FIELD_NUMBER: _ClassVar[int]
    PREEMPTED_FIELD_NUMBER: _ClassVar[int]
    sequence: int
    unix_seconds: float
    set_up: ServiceEvent
    blocked: ServiceEvent
    torn_down: ServiceEvent
    link: LinkEvent
    reload: ReloadRecord
    retuned: ServiceEvent
    restored: ServiceEvent
    drained: ServiceEvent
    lease_lapsed: LeaseEvent
    modified: ServiceEvent
    reverted: ServiceEvent
    preempted: ServiceEvent
    def __init__(self, sequence: _Optional[int] = ..., unix_seconds: _Optional[float] = ..., set_up: _Optional[_Union[ServiceEvent, _Mapping]] = ..., blocked: _Optional[_Union[ServiceEvent, _Mapping]] = ..., torn_down: _Optional[_Union[ServiceEvent, _Mapping]] = ..., link: _Optional[_Union[LinkEvent, _Mapping]] = ..., reload: _Optional[_Union[ReloadRecord, _Mapping]] = ..., retuned: _Optional[_Union[ServiceEvent, _Mapping]] = ..., restored: _Optional[_Union[ServiceEvent, _Mapping]] = ..., drained: _Optional[_Union[ServiceEvent, _Mapping]] = ..., lease_lapsed: _Optional[_Union[LeaseEvent, _Mapping]] = ..., modified: _Optional[_Union[ServiceEvent, _Mapping]] = ..., reverted: _Optional[_Union[ServiceEvent, _Mapping]] = ..., preempted: _Optional[_Union[ServiceEvent, _Mapping]] = ...) -> None: ...

class ServiceEvent(_message.Message):
    __slots__ = ("id", "owner", "key", "source", "target", "rate_gbps", "outcome", "move", "lacking_node", "for_service")
    ID_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    KEY_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    RATE_GBPS_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    MOVE_FIELD_NUMBER: _ClassVar[int]
    LACKING_NODE_FIELD_NUMBER: _ClassVar[int]
    FOR_SERVICE_FIELD_NUMBER: _ClassVar[int]
    id: int
    owner: str
    key: int
    source: str
    target: str
    rate_gbps: float
    outcome: Outcome
    move: Move
    lacking_node: str
    for_service: int
    def __init__(self, id: _Optional[int] = ..., owner: _Optional[str] = ..., key: _Optional[int] = ..., source: _Optional[str] = ..., target: _Optional[str] = ..., rate_gbps: _Optional[float] = ..., outcome: _Optional[_Union[Outcome, str]] = ..., move: _Optional[_Union[Move, _Mapping]] = ..., lacking_node: _Optional[str] = ..., for_service: _Optional[int] = ...) -> None: ...

class LinkEvent(_message.Message):
    __slots__ = ("link", "services_hit", "sla_broken_services", "displaced_services")
    LINK_FIELD_NUMBER: _ClassVar[int]
    SERVICES_HIT_FIELD_NUMBER: _ClassVar[int]
    SLA_BROKEN_SERVICES_FIELD_NUMBER: _ClassVar[int]
    DISPLACED_SERVICES_FIELD_NUMBER: _ClassVar[int]
    link: Link
    services_hit: int
    sla_broken_services: int
    displaced_services: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, link: _Optional[_Union[Link, _Mapping]] = ..., services_hit: _Optional[int] = ..., sla_broken_services: _Optional[int] = ..., displaced_services: _Optional[_Iterable[int]] = ...) -> None: ...

class AuditRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class AuditResponse(_message.Message):
    __slots__ = ("ok", "services", "used_slots", "leaked_slots", "unmarked_slots", "shared_slots", "overfull_lightpaths", "overdrawn_pools")
    OK_FIELD_NUMBER: _ClassVar[int]
    SERVICES_FIELD_NUMBER: _ClassVar[int]
    USED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    LEAKED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    UNMARKED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    SHARED_SLOTS_FIELD_NUMBER: _ClassVar[int]
    OVERFULL_LIGHTPATHS_FIELD_NUMBER: _ClassVar[int]
    OVERDRAWN_POOLS_FIELD_NUMBER: _ClassVar[int]
    ok: bool
    services: int
    used_slots: int
    leaked_slots: int
    unmarked_slots: int
    shared_slots: int
    overfull_lightpaths: int
    overdrawn_pools: int
    def __init__(self, ok: _Optional[bool] = ..., services: _Optional[int] = ..., used_slots: _Optional[int] = ..., leaked_slots: _Optional[int] = ..., unmarked_slots: _Optional[int] = ..., shared_slots: _Optional[int] = ..., overfull_lightpaths: _Optional[int] = ..., overdrawn_pools: _Optional[int] = ...) -> None: ...

class LeaseRequest(_message.Message):
    __slots__ = ("request_id", "owner", "seconds", "renew_only", "release")
    REQUEST_ID_FIELD_NUMBER: _ClassVar[int]
    OWNER_FIELD_NUMBER: _ClassVar[int]
    SECONDS_FIELD_NUMBER: _ClassVar[int]
    RENEW_ONLY_FIELD_NUMBER: _ClassVar[int]
    RELEASE_FIELD_NUMBER: _ClassVar[int]
    request_id: str
    owner: str
    seconds: float
    renew_only: bool
    release: bool
    def __init__(self, request_id: _Optional[str] = ..., owner: _Optional[str] = ..., seconds: _Optional[float] = ..., renew_only: _Optional[bool] = ..., release: _Optional[bool] = ...) -> None: ...

class LeaseResponse(_message.Message):
    __slots__ = ("was_held",)
    WAS_HELD_FIELD_NUMBER: _ClassVar[int]
    was_held: bool
    def __init__(self, was_held: _Optional[bool] = ...) -> None: ...

class Lease(_message.Message):
    __slots__ = ("owner", "seconds", "seconds_left")
    OWNER_FIELD_NUMBER: _ClassVar[int]
    SECONDS_FIELD_NUMBER: _ClassVar[int]
    SECONDS_LEFT_FIELD_NUMBER: _ClassVar[int]
    owner: str
    seconds: float
    seconds_left: float
    def __init__(self, owner: _Optional[str] = ..., seconds: _Optional[float] = ..., seconds_left: _Optional[float] = ...) -> None: ...

class LeaseEvent(_message.Message):
    __slots__ = ("owner", "services", "links")
    OWNER_FIELD_NUMBER: _ClassVar[int]
    SERVICES_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    owner: str
    services: int
    links: int
    def __init__(self, owner: _Optional[str] = ..., services: _Optional[int] = ..., links: _Optional[int] = ...) -> None: ...

class BackupRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class BackupResponse(_message.Message):
    __slots__ = ("file", "chunk", "state_id", "table_id", "services")
    FILE_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    STATE_ID_FIELD_NUMBER: _ClassVar[int]
    TABLE_ID_FIELD_NUMBER: _ClassVar[int]
    SERVICES_FIELD_NUMBER: _ClassVar[int]
    file: str
    chunk: bytes
    state_id: str
    table_id: str
    services: int
    def __init__(self, file: _Optional[str] = ..., chunk: _Optional[bytes] = ..., state_id: _Optional[str] = ..., table_id: _Optional[str] = ..., services: _Optional[int] = ...) -> None: ...
