"""The ONF Transport API 2.1.3 as RESTCONF JSON: a shell over `Commands`.

`server` routes. A POST goes through `body` and `resilience` to `writes`, and its `labels` are kept with the service.
A GET takes a `snapshot`, shapes it as `topology` and `connectivity`, finds the wanted part with `resources` and the
`schema`, and sends that `tree` in slices. `uuids` names things; `discovery` and `errors` are those of RFC 8040.
"""
