import { rotateClientSecret } from '../../provider/admin/clients/secret-rotation.ts';
import { sendTestRequest } from '../../provider/admin/clients/test-request.ts';
import { askerRetentionInWords } from '../../provider/admin/deletions.ts';
import type { Json } from '../../provider/input/json.ts';
import { urlAt } from '../../provider/issuer.ts';
import { CLIENT_PRESETS, issuerWarning } from '../../provider/protocols/dialects/presets.ts';
import type { CurrentLibrary } from '../../provider/protocols/oidc/library.ts';
import { ROUTES } from '../../provider/protocols/oidc/routes.ts';
import { CIBA_GRANT, CLIENTS } from '../../provider/registry/clients/client.ts';
import { isPublic } from '../../provider/registry/clients/public-client.ts';
import { action, html, moment, type Markup } from '../pages/markup.ts';
import { resultOf, type Console } from './frame.ts';
import { overlapField, overlapIn } from './overlap.ts';
import { secretsView, type Extras } from './records.ts';

const PRESETS = new Map<string, { label: string; fields: Json }>([
  ['standard', { label: 'Standard CIBA, with a secret', fields: {} }],
  ['web', { label: 'A web app that signs people in', fields: CLIENT_PRESETS.web }],
  ['public', { label: 'A single-page, native or MCP app, with no secret', fields: CLIENT_PRESETS.public }],
  ['auth0', { label: "Auth0's SDKs", fields: CLIENT_PRESETS.auth0 }],
  ['fapi-ciba', { label: 'FAPI-CIBA (give jwks or jwks_uri under More)', fields: { profile: 'fapi-ciba' } }],
]);

const forShell = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/** Two commands that run as they are. Where the secret is no longer known, they read it from the shell. */
function snippet(issuer: string, client: Json, hint: string): Markup | undefined {
  if (
    !String(client.token_endpoint_auth_method).match(/^client_secret_(basic|post)$/) ||
    !(client.grant_types as string[]).includes(CIBA_GRANT)
  )
    return undefined;
  const secret =
    typeof client.client_secret === 'string'
      ? forShell(encodeURIComponent(client.client_secret))
      : '"$CLIENT_SECRET"';
  const curl = (route: string): string =>
    `curl -u ${forShell(encodeURIComponent(String(client.client_id)))}:${secret} ${forShell(urlAt(issuer, route))} \\`;
  const ping =
    client.backchannel_token_delivery_mode === 'ping'
      ? ' -d client_notification_token="$(openssl rand -hex 16)"'
      : '';
  const lines = [
    curl(ROUTES.backchannel_authentication),
    `  -d scope=openid --data-urlencode ${forShell(`login_hint=${hint}`)} -d binding_message=Hello${ping}`,
    '',
    '# Once it is approved, with the auth_req_id from the answer:',
    curl(ROUTES.token),
    `  -d grant_type=${CIBA_GRANT} -d auth_req_id="$AUTH_REQ_ID"`,
  ];
  return html`<pre tabindex="0">${lines.join('\n')}</pre>`;
}

/** What an app's sign-in settings ask for, besides its id and secret. */
function signInSettings(issuer: string, client: Json): Markup | false {
  return (
    (client.grant_types as string[]).includes('authorization_code') &&
    html`<p>
      To sign people in, give the app its client id, and the issuer <code class="value">${issuer}</code> or
      the discovery URL
      <code class="value">${urlAt(issuer, '/.well-known/openid-configuration')}</code>
    </p>`
  );
}

function rotationView(url: string, { previous_secret_expires_at: until }: Json): Markup {
  const fields = html`${overlapField('The present secret goes on working for')}
    <button>Make a new secret</button>
    <div data-result role="status"></div>`;
  return html`<h2>Secret</h2>
    <section class="card">
      ${until instanceof Date && html`<p>The secret before this one works until ${moment(until)}.</p>`}
      ${action(`${url}/rotate-secret`, fields)}
    </section>`;
}

export function clientExtras(admin: Console, currentLibrary: CurrentLibrary): Extras {
  const { runtime } = admin;
  const { issuer } = runtime.rules;

  admin.action('/clients/at/:id/test-request', async ({ actor, id, form }) => {
    const request = await sendTestRequest(runtime, currentLibrary, actor, id, form);
    return { location: admin.at(`/requests/${request.id}`) };
  });

  admin.action('/clients/at/:id/rotate-secret', async ({ actor, id, form }) =>
    resultOf(
      secretsView(
        CLIENTS,
        await rotateClientSecret(runtime, actor, id, { overlap_seconds: overlapIn(form) }),
      ),
    ),
  );

  return {
    revokedAs: 'client',
    onDisabling:
      'Disabling denies its pending requests, and ends its approvals and tokens. Enabling it again does not bring them back.',
    onDeleting: () => html`<p>${askerRetentionInWords(runtime.rules)}</p>`,

    preface: {
      markup: html`<label for="preset">Kind of caller</label>
        <select id="preset" name="preset">
          ${[...PRESETS].map(([name, { label }]) => html`<option value="${name}">${label}</option>`)}
        </select>`,
      body: ({ preset }) => PRESETS.get(String(preset))?.fields ?? {},
    },

    afterCreation(client, { user }, { preset }) {
      const warning = issuerWarning(String(preset), issuer);
      return html`${warning && html`<p class="caution">${warning}</p>`} ${signInSettings(issuer, client)}
      ${preset !== 'web' && snippet(issuer, client, user.username)}`;
    },

    onRecord(client, { user }) {
      const id = encodeURIComponent(String(client.client_id));
      const url = admin.at(`/clients/at/${id}`);
      const testing = html`<label for="test-user">To whom: a username, email address or phone number</label>
        <input
          id="test-user"
          name="login_hint"
          value="${user.username}"
          autocomplete="off"
          autocapitalize="none"
          required
        />
        <button>Send a test request</button>`;
      const trying = html`<h2>Try it</h2>
        <section class="card">
          ${action(`${url}/test-request`, testing)} ${snippet(issuer, client, user.username)}
        </section>`;
      return html`${client.self_registered === true && html`<p class="caution">This client registered itself, and people see it marked as self-registered.</p>`}
        ${signInSettings(issuer, client)} ${!isPublic(client) && trying}
        <p><a href="${admin.at(`/requests?q=${id}&asker_deleted=false`)}">Its requests</a></p>
        ${String(client.token_endpoint_auth_method).startsWith('client_secret_') && rotationView(url, client)}`;
    },
  };
}
