import { KEY_SCOPES } from '../../provider/registry/api-keys/callers.ts';
import type { Field } from './record-forms.ts';

/** How the console shows one of the admin's collections. */
export interface RecordKind {
  title: string;
  about: string;
  /** The fields that can name a record, the best first. */
  names: string[];
  columns: Record<string, string>;
  fields: Field[];
}

const field = (name: string, label: string, kind: Field['kind'] = 'text', help?: string): Field => ({
  name,
  label,
  kind,
  help,
});
const fixed = (name: string, label: string, help?: string): Field => ({
  name,
  label,
  kind: 'text',
  help,
  fixed: true,
});

const COMMAS = 'With commas between.';

export const RECORD_KINDS: Record<string, RecordKind> = {
  clients: {
    title: 'Clients',
    about: 'The programs that ask people for approval.',
    names: ['client_name', 'client_id'],
    columns: {
      client_id: 'Id',
      backchannel_token_delivery_mode: 'Mode',
      token_endpoint_auth_method: 'Authenticates by',
    },
    fields: [
      field('client_name', 'Name', 'text', 'What approvers see.'),
      field(
        'backchannel_client_notification_endpoint',
        'Ping URL',
        'text',
        'Leave it empty for a client that polls.',
      ),
      field('redirect_uris', 'Redirect URLs', 'list', `For browser sign-in. ${COMMAS}`),
      field('require_passkey', 'Demand a passkey', 'check'),
      field('number_matching', 'Have the person type a number that the client shows', 'check'),
    ],
  },
  users: {
    title: 'Users',
    about: 'The people who approve. Invite one from their page.',
    names: ['username'],
    columns: { email: 'Email', groups: 'Groups', admin: 'Admin' },
    fields: [
      field('username', 'Username'),
      field('email', 'Email address'),
      field('phone_number', 'Phone number', 'text', 'With its country code.'),
      field('groups', 'Groups', 'list', `Policies choose approvers by these. ${COMMAS}`),
      field('permissions', 'Permissions', 'list', `The restricted scopes that they may grant. ${COMMAS}`),
      field('admin', 'May use this console', 'check'),
    ],
  },
  resources: {
    title: 'Resources',
    about: 'The APIs that access tokens are for.',
    names: ['name', 'identifier'],
    columns: { identifier: 'Identifier', access_token_format: 'Tokens', single_use: 'Single use' },
    fields: [
      fixed('identifier', 'Identifier', 'A URI, such as https://api.example.com.'),
      field('name', 'Name', 'text', 'What approvers see.'),
      field(
        'scopes',
        'Scopes',
        'scopes',
        'One to a line: its name, then what it allows in plain words. Start a line with [restricted] if users need a permission for it.',
      ),
      field('access_token_format', 'Access tokens', ['jwt', 'opaque']),
      field('require_passkey', 'Demand a passkey', 'check'),
      field('single_use', 'Make each token work once', 'check'),
    ],
  },
  scopes: {
    title: 'Scopes',
    about: "Scopes of your own that release claims about the user. An API's scopes are under Resources.",
    names: ['name'],
    columns: { description: 'Description', claims: 'Claims' },
    fields: [
      fixed('name', 'Name'),
      field('description', 'Description', 'text', 'Such as "See your personal number".'),
      field('claims', 'Claims', 'list', COMMAS),
    ],
  },
  'detail-types': {
    title: 'Detail types',
    about: 'The kinds of authorization details that clients may send, such as a payment.',
    names: ['title', 'type'],
    columns: { type: 'Type' },
    fields: [
      fixed('type', 'Type'),
      field('title', 'Title', 'text', 'The heading that approvers see.'),
      field(
        'schema',
        'JSON Schema',
        'json',
        'Optional. Each detail is checked against it, its type included.',
      ),
    ],
  },
  'api-keys': {
    title: 'API keys',
    about: 'For agents, external authenticators and scripts.',
    names: ['name'],
    columns: { scopes: 'Scopes', service_account: 'Service account', expires_at: 'Expires' },
    fields: [
      field('name', 'Name'),
      field('scopes', 'Scopes', 'list', `Out of ${KEY_SCOPES.join(', ')}. An agent needs approvals.`),
      field('service_account', 'Service account', 'text', 'The name that approvers see on its requests.'),
      field('expires_at', 'Expires', 'text', 'Optional, such as 2030-01-31T12:00:00Z.'),
      field('webhook_url', 'Webhook URL', 'text', 'Where an authenticator is told of new requests.'),
    ],
  },
  policies: {
    title: 'Policies',
    about: "What becomes of an agent's action, and which CIBA requests need further approvers.",
    names: ['name', 'action', 'scope', 'detail_type'],
    columns: {
      priority: 'Priority',
      action: 'Action',
      risk_level: 'Risk',
      effect: 'Effect',
      approver_group: 'Group',
      quorum: 'Quorum',
    },
    fields: [
      field('name', 'Name'),
      field('action', 'Action', 'text', '* stands for any text, as in deploy.*'),
      field('resource_type', 'Only for the resource type'),
      field('risk_level', 'Only for the risk levels', 'list', 'Out of low, medium, high, critical.'),
      field('scope', 'Or, for CIBA requests: the scope'),
      field('detail_type', 'Or, for CIBA requests: the detail type'),
      field('effect', 'Effect', ['require_approval', 'allow', 'deny']),
      field('approver_group', 'Group that approves'),
      field('quorum', 'How many of it', 'number', 'One, if left empty.'),
      field('priority', 'Priority', 'number', 'Lower is tried first. 100, if left empty.'),
    ],
  },
};
