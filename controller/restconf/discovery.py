"""What RFC 8040 has every server say about itself: its root, its YANG modules and its capabilities."""

from controller.restconf.tree import Json

HOST_META_XML = '<XRD xmlns="http://docs.oasis-open.org/ns/xri/xrd-1.0"><Link rel="restconf" href="/restconf"/></XRD>\n'
HOST_META_JSON = {"links": [{"rel": "restconf", "href": "/restconf"}]}

_LIBRARY_REVISION = "2016-06-21"
_ONF = "urn:onf:otcc:yang"
_IETF = "urn:ietf:params:xml:ns:yang"
_MODULES = (
    (_ONF, "tapi-common", "2020-04-23", "implement"),
    (_ONF, "tapi-connectivity", "2020-06-16", "implement"),
    (_ONF, "tapi-path-computation", "2020-04-23", "implement"),  # tapi-connectivity refers to its paths
    (_ONF, "tapi-photonic-media", "2020-06-16", "implement"),
    (_ONF, "tapi-topology", "2020-04-23", "implement"),
    (_IETF, "ietf-restconf-monitoring", "2017-01-26", "implement"),
    (_IETF, "ietf-yang-library", _LIBRARY_REVISION, "implement"),
    (_IETF, "ietf-inet-types", "2013-07-15", "import"),
    (_IETF, "ietf-yang-types", "2013-07-15", "import"),
)

# Services are made with POST and DELETE, so none of T-API's operations is offered.
API_ROOT: Json = {"data": {}, "operations": {}, "yang-library-version": _LIBRARY_REVISION}

SERVER_DATA: Json = {
    "ietf-yang-library:modules-state": {
        "module-set-id": "tapi-2.1.3",  # it must change whenever the modules do
        "module": [
            {"name": name, "revision": revision, "namespace": f"{home}:{name}", "conformance-type": conformance}
            for home, name, revision, conformance in _MODULES
        ],
    },
    "ietf-restconf-monitoring:restconf-state": {
        "capabilities": {"capability": ["urn:ietf:params:restconf:capability:defaults:1.0?basic-mode=explicit"]}
    },
}
