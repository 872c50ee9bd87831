import { equals, shapeFacts } from './observed.js';

/** The least that makes a record, and the fields that change other fields' defaults. */
const LEAST = [
  ['clients', { client_name: 'Till' }],
  ['clients', { redirect_uris: ['https://app.example.com/back'] }],
  ['clients', { backchannel_client_notification_endpoint: 'https://127.0.0.1:1/unused' }],
  ['users', { username: 'alice' }],
  ['api-keys', { name: 'App', scopes: ['metrics'] }],
  ['resources', { identifier: 'https://least.example.com' }],
  ['resources', { identifier: 'https://scoped.example.com', scopes: [{ name: 'least:read' }] }],
  ['scopes', { name: 'least' }],
  ['detail-types', { type: 'least' }],
  ['policies', { action: 'least', approver_group: 'ops' }],
  ['hint-issuers', { issuer: 'https://login.example.com', jwks_uri: 'https://127.0.0.1:1/unused' }],
  ['registration-tokens', { name: 'Portal' }],
];

const GENERATED = /^(id|client_id|key|token|\w+_secret|\w+_at)$/;

export async function* defaultFacts({ server }) {
  for (const [collection, fields] of LEAST) {
    const place = `default of ${collection}, given ${Object.keys(fields).join(' and ')}`;
    const { body } = await server.admin('POST', `/${collection}`, fields);
    for (const [name, value] of Object.entries(body)) {
      if (GENERATED.test(name)) yield* shapeFacts(place, name, value);
      else if (value?.[0] instanceof Object) yield* shapeFacts(place, name, value, Object.keys(value[0]));
      else yield [place, name, equals(value)];
    }
    if (body.expires_at) {
      const hours = Math.round((Date.parse(body.expires_at) - Date.parse(body.created_at)) / 3_600_000);
      yield [place, 'expires_at', `is ${hours} hours on`];
    }
  }
}
