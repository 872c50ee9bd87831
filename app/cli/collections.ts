import { CLIENT_PRESETS } from '../../provider/protocols/dialects/presets.ts';

/**
 * A flag that sets one field. A `list` flag may be repeated or hold commas, and a `named` one makes `{name}` of each
 * item. A `pairs` flag takes NAME=VALUE.
 */
export interface FieldFlag {
  flags: string;
  field: string;
  description: string;
  kind?: 'list' | 'named' | 'pairs' | 'number';
}

export interface CollectionSpec {
  name: string;
  noun: string;
  /** The field that `create` also takes as an argument. */
  argument: string;
  /** The columns of `list`. The first is the id. */
  columns: string[];
  fields: FieldFlag[];
  presets?: string[];
}

const flag = (flags: string, field: string, description: string, kind?: FieldFlag['kind']): FieldFlag => ({
  flags,
  field,
  description,
  kind,
});

export const CLIENTS: CollectionSpec = {
  name: 'clients',
  noun: 'client',
  argument: 'client_name',
  presets: Object.keys(CLIENT_PRESETS),
  columns: [
    'client_id',
    'client_name',
    'backchannel_token_delivery_mode',
    'token_endpoint_auth_method',
    'disabled',
  ],
  fields: [
    flag('--name <name>', 'client_name', 'the name that approvers see'),
    flag('--id <id>', 'client_id', 'a client_id of your own choosing'),
    flag('--scope <scope>', 'scope', 'the scopes that it may ask for, space-separated'),
    flag('--mode <poll|ping>', 'backchannel_token_delivery_mode', 'how it learns of a decision'),
    flag('--ping-url <url>', 'backchannel_client_notification_endpoint', 'where it is pinged'),
    flag('--auth-method <method>', 'token_endpoint_auth_method', 'how it authenticates'),
    flag('--jwks-uri <url>', 'jwks_uri', 'where its public keys are'),
    flag('--redirect-uris <urls>', 'redirect_uris', 'for browser sign-in, comma-separated', 'list'),
    flag(
      '--resources <identifiers>',
      'resources',
      'the only APIs that it may ask for, comma-separated',
      'list',
    ),
    flag('--require-passkey', 'require_passkey', 'take no approval from an external authenticator'),
    flag('--number-matching', 'number_matching', 'have the approver type a number that the client shows'),
    flag('--default-resource <identifier>', 'default_resource', 'the API that it means when it names none'),
    flag('--profile <fapi-ciba>', 'profile', 'hold it to FAPI-CIBA'),
    flag('--lifetime <seconds>', 'request_lifetime', 'how long its requests last by default', 'number'),
    flag('--max-lifetime <seconds>', 'max_request_lifetime', 'the longest that it may ask for', 'number'),
  ],
};

export const USERS: CollectionSpec = {
  name: 'users',
  noun: 'user',
  argument: 'username',
  columns: ['id', 'username', 'email', 'phone_number', 'disabled'],
  fields: [
    flag('--username <name>', 'username', 'the username'),
    flag('--id <id>', 'id', 'a subject identifier of your own choosing'),
    flag('--email <address>', 'email', 'the mail address'),
    flag('--phone <number>', 'phone_number', 'the phone number'),
    flag('--identifier <name=value>', 'identifiers', 'a named identifier; may be repeated', 'pairs'),
    flag('--claim <name=value>', 'claims', 'a claim whose value is text; may be repeated', 'pairs'),
    flag('--groups <names>', 'groups', 'groups, comma-separated', 'list'),
    flag('--permissions <names>', 'permissions', 'permissions, comma-separated', 'list'),
    flag('--admin', 'admin', 'let them open /admin'),
  ],
};

export const API_KEYS: CollectionSpec = {
  name: 'api-keys',
  noun: 'API key',
  argument: 'name',
  columns: ['id', 'name', 'scopes', 'disabled'],
  fields: [
    flag('--name <name>', 'name', 'what the key is for'),
    flag(
      '--scopes <scopes>',
      'scopes',
      'admin, authenticator, approvals or metrics, comma-separated',
      'list',
    ),
    flag('--webhook-url <url>', 'webhook_url', 'where it is told of new requests'),
    flag('--acr-values <values>', 'acr_values', 'the acr values that it may assert, comma-separated', 'list'),
    flag('--service-account <name>', 'service_account', 'the name that approvers see on its requests'),
    flag('--expires-at <time>', 'expires_at', 'when it stops working, such as 2030-01-31T12:00:00Z'),
    flag('--idp <name>', 'idp', 'the NAME by which acr_values=idp:NAME chooses it'),
  ],
};

export const RESOURCES: CollectionSpec = {
  name: 'resources',
  noun: 'resource',
  argument: 'identifier',
  columns: ['id', 'identifier', 'name', 'access_token_format', 'disabled'],
  fields: [
    flag('--name <name>', 'name', 'the name that approvers see'),
    flag(
      '--scopes <names>',
      'scopes',
      'comma-separated; give descriptions and restrictions with --file',
      'named',
    ),
    flag('--single-use', 'single_use', 'make each access token work once'),
    flag('--format <jwt|opaque>', 'access_token_format', 'the form of its access tokens'),
    flag('--require-passkey', 'require_passkey', 'take no approval from an external authenticator'),
    flag(
      '--introspection-clients <ids>',
      'introspection_clients',
      'the clients that the API introspects as',
      'list',
    ),
  ],
};

export const SCOPES: CollectionSpec = {
  name: 'scopes',
  noun: 'scope',
  argument: 'name',
  columns: ['id', 'name', 'claims', 'disabled'],
  fields: [
    flag('--description <text>', 'description', 'what approvers read, such as "See your personal number"'),
    flag('--claims <names>', 'claims', 'the claims that it releases, comma-separated', 'list'),
  ],
};

export const DETAIL_TYPES: CollectionSpec = {
  name: 'detail-types',
  noun: 'detail type',
  argument: 'type',
  columns: ['id', 'type', 'title', 'disabled'],
  fields: [flag('--title <text>', 'title', 'the heading that approvers see')],
};

export const HINT_ISSUERS: CollectionSpec = {
  name: 'hint-issuers',
  noun: 'hint issuer',
  argument: 'issuer',
  columns: ['id', 'issuer', 'jwks_uri', 'disabled'],
  fields: [
    flag('--jwks-uri <url>', 'jwks_uri', 'where its public keys are'),
    flag('--clients <ids>', 'clients', 'the only clients that may send its tokens, comma-separated', 'list'),
    flag('--identifier <name>', 'identifier', "the users' identifier that holds its own subjects"),
  ],
};

export const REGISTRATION_TOKENS: CollectionSpec = {
  name: 'registration-tokens',
  noun: 'registration token',
  argument: 'name',
  columns: ['id', 'name', 'clients_registered', 'max_clients', 'expires_at', 'disabled'],
  fields: [
    flag('--scope <scope>', 'scope', 'the scopes that its clients may have, space-separated'),
    flag('--resources <identifiers>', 'resources', 'the APIs that they may ask for, comma-separated', 'list'),
    flag('--profile <fapi-ciba>', 'profile', 'hold its clients to FAPI-CIBA'),
    flag('--max-clients <count>', 'max_clients', 'how many clients it can register', 'number'),
    flag('--expires-in <seconds>', 'expires_in', 'how long it works', 'number'),
  ],
};

export const POLICIES: CollectionSpec = {
  name: 'policies',
  noun: 'policy',
  argument: 'action',
  columns: [
    'id',
    'priority',
    'action',
    'resource_type',
    'risk_level',
    'scope',
    'detail_type',
    'effect',
    'approver_group',
    'quorum',
    'disabled',
  ],
  fields: [
    flag('--name <name>', 'name', 'what refusals and explanations call it'),
    flag('--action <pattern>', 'action', "the agents' actions that it is for; * stands for any text"),
    flag('--resource-type <pattern>', 'resource_type', 'only for these types of resource'),
    flag('--risk <levels>', 'risk_level', 'only for these risk levels, comma-separated', 'list'),
    flag('--scope <pattern>', 'scope', 'for CIBA requests with this scope'),
    flag(
      '--detail-type <pattern>',
      'detail_type',
      'for CIBA requests with authorization details of this type',
    ),
    flag('--effect <effect>', 'effect', 'require_approval (the default), allow or deny'),
    flag('--group <name>', 'approver_group', 'whose members approve'),
    flag('--quorum <count>', 'quorum', 'how many of them have to', 'number'),
    flag('--priority <number>', 'priority', 'lower is tried first (default: 100)', 'number'),
    flag('--require-passkey', 'require_passkey', 'take no approval from an external authenticator'),
  ],
};
