import { registry, type Stamps } from './registry.ts';

export interface UserFields {
  id: string;
  username: string;
  email: string | null;
  phone_number: string | null;
  identifiers: Record<string, string>;
  claims: Record<string, unknown>;
  groups: string[];
  permissions: string[];
  user_code_hash: string | null;
  disabled: boolean;
}

export type UserRow = UserFields & Stamps;

export const users = registry<UserFields>('users', {
  id: 'plain',
  username: 'plain',
  email: 'plain',
  phone_number: 'plain',
  identifiers: 'json',
  claims: 'json',
  groups: 'plain',
  permissions: 'plain',
  user_code_hash: 'plain',
  disabled: 'plain',
});
