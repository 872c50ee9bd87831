import type { Detail, ShownAction, ShownResource, ShownScope } from '../../adapters/postgres/terms.ts';
import type { RequestedTerms } from '../../provider/approvals/terms/terms.ts';
import { html, quoted, type Markup } from './markup.ts';

/** `creditorName` and `creditor_name` both read "Creditor name". Any other kind of name is left as it is. */
function label(name: string): string {
  if (!/^[a-z]+([A-Z][a-z]+|_[a-z]+)*$/.test(name)) return name;
  const words = name.replace(/_|(?=[A-Z])/g, ' ').toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** Every member at every depth. Nothing is folded away or cut short. */
export function fields(value: unknown, nameOf = label): Markup {
  // To a program, the text "false" may well mean the opposite of false.
  if (typeof value === 'string' && !['', 'true', 'false', 'null'].includes(value.trim()))
    return quoted(value);
  if (typeof value !== 'object' || value === null) return html`${JSON.stringify(value)}`;
  const members = Object.entries(value);
  if (members.length === 0)
    return html`<i class="quiet">${Array.isArray(value) ? 'an empty list' : 'no fields'}</i>`;
  if (Array.isArray(value))
    return html`<ul class="values">
      ${value.map((item) => html`<li>${fields(item, nameOf)}</li>`)}
    </ul>`;
  return html`<dl>
    ${members.map(
      ([name, member]) =>
        html`<div>
          <dt>${quoted(nameOf(name))}</dt>
          <dd>${fields(member, nameOf)}</dd>
        </div>`,
    )}
  </dl>`;
}

function detail({ type, ...members }: Detail, title = type): Markup {
  return html`<div class="detail">
    <h3>${quoted(title)} ${title !== type && html`<code>${type}</code>`}</h3>
    ${Object.keys(members).length > 0 && fields(members)}
  </div>`;
}

function scope({ name, description, lasting }: ShownScope): Markup {
  return html`<li class="${lasting ? 'lasting' : ''}">
    ${lasting && html`<strong>Lasting access.</strong>`} ${quoted(description)}
    ${description !== name && html`<code>${name}</code>`}
  </li>`;
}

function resource({ identifier, name, scopes }: ShownResource): Markup {
  return html`<li>
    Use ${quoted(name)} as you ${name !== identifier && html`<code>${identifier}</code>`}
    ${
      scopes.length > 0 &&
      html`<ul>
        ${scopes.map(scope)}
      </ul>`
    }
  </li>`;
}

/** All that the terms grant. The inbox, the consent page and the list of grants show them alike. */
export function termsView(terms: RequestedTerms, heading: string): Markup {
  const { scopes, claims, resources, authorization_details, detail_titles } = terms;
  return html`${authorization_details.map((entry, at) => detail(entry, detail_titles[at]))}
    <h3>${quoted(heading)}</h3>
    <ul class="grants">
      ${resources.map(resource)} ${scopes.filter(({ lasting }) => !lasting).map(scope)}
      ${claims.map((claim) => html`<li>See your ${quoted(label(claim).toLowerCase())} <code>${claim}</code></li>`)}
      ${scopes.filter(({ lasting }) => lasting).map(scope)}
    </ul>`;
}

/** All of an agent's action. Its parameters keep their own names, since a program will read them by those. */
export function actionView(
  { resource, params, risk_level, requested_by, external_id, capability_lifetime }: ShownAction,
  message: string | null,
): Markup {
  const about = Object.entries({ resource, requested_by, reference: external_id }).filter(
    ([, value]) => value !== null,
  );
  return html`${risk_level !== null && html`<p><strong class="badge risk-${risk_level}">Risk: ${risk_level}</strong></p>`}
    ${message !== null && html`<p>${quoted(message)}</p>`}
    ${about.length > 0 && html`<div class="detail">${fields(Object.fromEntries(about))}</div>`}
    <div class="detail">
      <h3>Parameters</h3>
      ${fields(params, (name) => name)}
    </div>
    <p>
      An approval lets it do exactly this, once, within ${Math.ceil(capability_lifetime / 60)} min of
      collecting it.
    </p>`;
}
