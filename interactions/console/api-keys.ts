import { rotateApiKey } from '../../provider/admin/api-keys/secrets.ts';
import { askerRetentionInWords } from '../../provider/admin/deletions.ts';
import { API_KEYS } from '../../provider/registry/api-keys/api-key.ts';
import { action, html, moment } from '../pages/markup.ts';
import { resultOf, type Console } from './frame.ts';
import { overlapField, overlapIn } from './overlap.ts';
import { secretsView, type Extras } from './records.ts';

export function apiKeyExtras(admin: Console): Extras {
  admin.action('/api-keys/at/:id/rotate', async ({ actor, id, form }) => {
    const body = { overlap_seconds: overlapIn(form), only: form.only === 'both' ? undefined : form.only };
    return resultOf(secretsView(API_KEYS, await rotateApiKey(admin.runtime, actor, id, body)));
  });

  return {
    headings: { service_account: 'For an agent', groups: 'For an authenticator' },
    revokedAs: 'api_key',
    onDisabling:
      "Disabling ends an agent's pending requests and unused capabilities, and an authenticator's votes and the unused approvals that need them. Enabling it again does not bring them back. Tokens that were already issued go on working unless you revoke them.",
    onDeleting: () => html`<p>${askerRetentionInWords(admin.runtime.rules)}</p>`,
    onRecord({ id, previous_key_expires_at: keyUntil, previous_webhook_secret_expires_at: secretUntil }) {
      const fields = html`<label for="only">Replace</label>
        <select id="only" name="only">
          <option value="both">the key and the webhook secret</option>
          <option value="key">only the key</option>
          <option value="webhook_secret">only the webhook secret</option>
        </select>
        ${overlapField('What is replaced goes on working for')}
        <button>Rotate</button>
        <div data-result role="status"></div>`;
      return html`<h2>Secrets</h2>
        <section class="card">
          ${keyUntil instanceof Date && html`<p>The key before this one works until ${moment(keyUntil)}.</p>`}
          ${secretUntil instanceof Date && html`<p>Webhooks are also signed with the secret before this one until ${moment(secretUntil)}.</p>`}
          ${action(admin.at(`/api-keys/at/${encodeURIComponent(String(id))}/rotate`), fields)}
        </section>`;
    },
  };
}
