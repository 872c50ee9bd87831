import type { ShownRecovery } from '../../adapters/postgres/terms.ts';
import { fingerprintView } from './fingerprint.ts';
import { html, moment, quoted, type Markup } from './markup.ts';

/** All that a confirmer's passkey signs about a recovery. */
export function recoveryView(
  { user_id, username, fingerprint, link }: ShownRecovery,
  pending: boolean,
): Markup {
  const name = quoted(username);
  return html`${
      pending &&
      html`<p class="caution">
        <strong>Speak to ${name} first, in person or on a number that you know.</strong> Ask whether they have
        just created a passkey, and have them read out the fingerprint that the page showed them afterwards.
        If they did not, or it differs from this one, deny.
      </p>`
    }
    <div class="detail">
      <h3>Fingerprint</h3>
      <p class="subject">${fingerprintView(fingerprint)}</p>
      <dl>
        <div>
          <dt>Account</dt>
          <dd>${name} <code>${user_id}</code></dd>
        </div>
        <div>
          <dt>Link made by</dt>
          <dd>${quoted(link.issuer_name)}</dd>
        </div>
        <div>
          <dt>Link made</dt>
          <dd>${moment(link.issued_at)}</dd>
        </div>
      </dl>
    </div>
    ${pending && html`<p>If you approve, whoever has this passkey can sign in and approve as ${name}.</p>`}`;
}
