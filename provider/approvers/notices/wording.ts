import { inBlocks } from '../../evidence/approver-keys/fingerprint.ts';
import { inUtc } from '../../in-utc.ts';

/** What happened to an account. It holds no link, and no name that an intruder could choose for a passkey. */
export type Change =
  | { about: 'link'; expires_at: Date }
  | { about: 'passkey'; fingerprint: string; by_link: boolean }
  | { about: 'held_passkey'; fingerprint: string }
  | { about: 'passkey_removal'; fingerprint: string }
  | { about: 'push_device' }
  | { about: 'address'; to: string | null };

export interface Notice {
  headline: string;
  /** What happened, when, and by whom. */
  account: string;
  advice: string;
}

/** An address that was replaced may be a stranger's, who is not to learn the new one. */
const masked = (address: string): string => address.replace(/^(.).*@/su, '$1…@');

function wordsFor(change: Change, by: string): [headline: string, account: string] {
  switch (change.about) {
    case 'link':
      return [
        'A link to add a passkey to your account was made',
        `a link to add a passkey was made by ${by}. Whoever uses it before ${inUtc(change.expires_at)} can act as you.`,
      ];
    case 'passkey':
      return [
        'A passkey was added to your account',
        `a passkey was added ${change.by_link ? 'with a link made by' : 'by'} ${by}. Its fingerprint is ${inBlocks(change.fingerprint)}.`,
      ];
    case 'held_passkey':
      return [
        'A new passkey for your account is waiting to be confirmed',
        `a passkey was created with a link made by ${by}. It will work once somebody else has confirmed it. Its fingerprint is ${inBlocks(change.fingerprint)}.`,
      ];
    case 'passkey_removal':
      return [
        'A passkey was removed from your account',
        `a passkey was removed by ${by}. Its fingerprint was ${inBlocks(change.fingerprint)}.`,
      ];
    case 'push_device':
      return [
        'A new device gets your notifications',
        `notifications were turned on for a new device by ${by}.`,
      ];
    case 'address':
      return change.to === null
        ? ['Your email address was removed', `the email address was removed by ${by}.`]
        : ['Your email address was changed', `the email address was set to ${masked(change.to)} by ${by}.`];
  }
}

export function noticeOf(change: Change, by: string, username: string, host: string): Notice {
  const [headline, account] = wordsFor(change, by);
  return {
    headline,
    account: `This is about your account "${username}" at ${host}. On ${inUtc(new Date())}, ${account}`,
    advice:
      'If you did not do this or ask for it, somebody may be taking over your account. Tell your security team, or an admin who had no part in it, at once.',
  };
}
