import { domainToASCII } from 'node:url';

import { parsePhoneNumberFromString, type CountryCode, type PhoneNumber } from 'libphonenumber-js';

import type { UserFields } from '../../adapters/postgres/users.ts';

// A handle is the one spelling under which a name, an address, a number or an identifier is filed.
// Stored handles depend on `handleOf`: changing it takes a migration.

/** Undoes what keyboards and pasting do: width, case, invisible marks, kinds of space and dash. */
function fold(text: string): string {
  return text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\p{Default_Ignorable_Code_Point}/gu, '')
    .replace(/[\p{Pd}\u2212]/gu, '-')
    .replace(/\s+/g, ' ')
    .trim();
}

export function handleOf(text: string): string {
  const folded = fold(text);

  const [, name, value] = /^sub: ?([^: ]+) ?:(.+)$/.exec(folded) ?? [];
  if (name && value) return `sub:${name}:${value.replace(/[ .-]/g, '')}`;

  const bare = /<([^<>]+@[^<>]+)>$/.exec(folded)?.[1] ?? folded;
  const [, local, domain] = /^(?:mailto:|acct:)?([^@ ]+)@([^@ /\\?#%]+)$/.exec(bare.trim()) ?? [];
  if (local && domain) return `${local}@${domainToASCII(domain) || domain}`;

  return folded;
}

function dialled(text: string): string | undefined {
  const compact = fold(text)
    .replace(/^tel:/, '')
    .replace(/[ ()./-]/g, '');
  return /^\+?\p{Nd}{5,20}$/u.test(compact) ? compact : undefined;
}

function possible(digits: string, region?: CountryCode): PhoneNumber | undefined {
  const number = parsePhoneNumberFromString(digits, { defaultCountry: region, extract: false });
  return number?.isPossible() ? number : undefined;
}

/** The number in E.164 form, if the text says which country it is in or there is a default one. */
export function phoneNumberOf(text: string, region: CountryCode | undefined): string | undefined {
  const digits = dialled(text);
  if (!digits) return undefined;
  const local = possible(digits, region);
  return (local?.isValid() ? local : (possible(digits.replace(/^00/, '+')) ?? local))?.number;
}

/** Every handle that a typed hint could mean. */
export function readingsOf(hint: string, region: CountryCode | undefined): string[] {
  const readings = [handleOf(hint)];
  const digits = dialled(hint);
  const number = phoneNumberOf(hint, region);
  if (number) readings.push(number);
  // An MSISDN, or a plus sign that was not URL-encoded and so arrived as a space.
  if (digits && !digits.startsWith('+') && !(number && possible(number)?.isValid()))
    readings.push(`+${digits}`);
  return [...new Set(readings)];
}

export interface OwnHandle {
  field: string;
  handle: string;
  /** Other handles that the same text could be read as, or that could be read as it. */
  lookalikes: string[];
}

export function handlesOf(user: UserFields, region: CountryCode | undefined): OwnHandle[] {
  const typed = (field: string, text: string): OwnHandle => ({
    field,
    handle: handleOf(text),
    lookalikes: readingsOf(text, region),
  });
  const handles = [
    typed('id', user.id),
    typed('username', user.username),
    ...Object.entries(user.identifiers).map(([name, value]) =>
      typed(`identifiers.${name}`, `sub:${name}:${value}`),
    ),
  ];
  if (user.email) handles.push(typed('email', user.email));
  if (user.phone_number) {
    const digits = user.phone_number.slice(1);
    const national = possible(user.phone_number)?.formatNational().replace(/\D/g, '') ?? digits;
    const spellings = [digits, `00${digits}`, national];
    handles.push({
      field: 'phone_number',
      handle: user.phone_number,
      lookalikes: spellings.filter((text) => readingsOf(text, region).includes(`+${digits}`)),
    });
  }
  return handles;
}
