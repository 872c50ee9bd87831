const CLAIMS = {
  name: 'Ada King Lovelace',
  given_name: 'Ada',
  middle_name: 'King',
  family_name: 'Lovelace',
  nickname: 'Ada',
  profile: 'https://localhost/ada',
  picture: 'https://localhost/ada.png',
  website: 'https://localhost/',
  gender: 'female',
  birthdate: '1985-12-10',
  zoneinfo: 'Europe/London',
  locale: 'en-GB',
  updated_at: 1_700_000_000,
  email_verified: true,
  phone_number_verified: true,
  address: { street_address: '1 Example Street', locality: 'London', country: 'United Kingdom' },
};

let count = 0;

/** A user with every standard claim, since the suite warns of each one that a scope does not bring. */
export function newUser(server) {
  const number = String(++count).padStart(3, '0');
  return server.newUser({
    username: `ada${number}`,
    email: `ada${number}@example.com`,
    // From the range that the United Kingdom keeps for fiction.
    phone_number: `+442079460${number}`,
    claims: CLAIMS,
  });
}
