// Where a release's OpenAPI document offered input that its own server refused. Today's document says so, which
// narrows the document and nothing that worked. An entry belongs here only if the release refuses all that it excludes.

const pattern = (source) => `now string needs pattern ${source}`;
const inBody = (...fields) => fields.map((field) => `body.${field}`);

/** By release: each change, with how the subjects that it is made to end. */
const CORRECTIONS = {
  f953589: {
    [pattern(String.raw`^0*([1-9]\d?|[1-4]\d\d|500)$`)]: ['query.limit'],
    [pattern(String.raw`^\s*[^\s\x00][^\x00]*$`)]: ['query.q'],
    [pattern(String.raw`^\s*[^\s\x00-\x1f\x7f-\x9f][^\x00-\x1f\x7f-\x9f]*\s*$`)]: [
      'query.group',
      ...inBody('name', 'client_name', 'username', 'title', 'description', 'scopes[].description', 'message'),
      ...inBody('service_account', 'software_id', 'software_version', 'groups[]', 'identifiers.*'),
      ...inBody('action', 'resource_type', 'approver_group'),
    ],
    [pattern(String.raw`^[^\x00-\x1f\x7f-\x9f]*$`)]: [
      ...inBody('externalRequestId', 'requestedBy.actorId', 'requestedBy.system'),
      'approval-requests, body.resource.id',
    ],
    [pattern(String.raw`^[Hh][Tt][Tt][Pp][Ss]?://[^\s#]+$`)]: [
      ...inBody('client_uri', 'logo_uri', 'policy_uri', 'tos_uri', 'initiate_login_uri', 'jwks_uri'),
      ...inBody('sector_identifier_uri', 'backchannel_client_notification_endpoint'),
      ...inBody('webhook_url', 'callback.webhookUrl'),
    ],
    [pattern('^([Ll][Oo][Ww]|[Mm][Ee][Dd][Ii][Uu][Mm]|[Hh][Ii][Gg][Hh]|[Cc][Rr][Ii][Tt][Ii][Cc][Aa][Ll])$')]:
      inBody('risk_level', 'risk_level[]', 'riskLevel'),
    [pattern(String.raw`^\d{4}(-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01]))?$`)]: inBody('claims.birthdate'),
    [pattern('^[A-Za-z][A-Za-z0-9+.-]*:[^#]*$')]: [
      'resources, body.identifier',
      'resources/{}, body.identifier',
    ],
    'now string needs minLength 1': inBody('contacts[]', 'redirect_uris[]', 'post_logout_redirect_uris[]'),
    'now array needs minItems 1': ['api-keys, body.scopes', 'api-keys/{}, body.scopes'],
    'now object needs maxProperties 20': ['POST /admin/api/users, body.identifiers'],
    'now object needs the field kty': inBody('jwks.keys[]'),
    // As in a new record, the server passes over an unknown member that is null. It still does.
    'now object needs known fields only': [
      ...['clients', 'users', 'api-keys', 'resources', 'scopes', 'detail-types', 'policies'],
      ...['hint-issuers', 'registration-tokens'],
    ].map((kind) => `PATCH /admin/api/${kind}/{}, body`),
    'no longer takes null': [
      ...['clients/{}, body.client_id', 'users/{}, body.id', 'users/{}, body.username'],
      ...['api-keys/{}, body.name', 'api-keys/{}, body.scopes', 'registration-tokens/{}, body.name'],
      ...['resources/{}, body.identifier', 'scopes/{}, body.name', 'detail-types/{}, body.type'],
      'hint-issuers/{}, body.issuer',
    ],
  },
};

/** `line` is one that `brokenPromises` gives. */
export const isCorrection = (release, line) =>
  line.startsWith('request ') &&
  Object.entries(CORRECTIONS[release] ?? {}).some(([change, subjects]) =>
    subjects.some((subject) => line.endsWith(`${subject}: ${change}`)),
  );
