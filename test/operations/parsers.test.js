import fc from 'fast-check';
import { readConfig } from '../../src/config/index.ts';
import { readUid } from '../../src/keyfob-station/reading.ts';
import { parseClaims } from '../../src/systems/apps/claim-set.ts';
import { CLIENT_FIELDS } from '../../src/systems/apps/client-settings.ts';
import { FIELD_PARSERS } from '../../src/systems/members/member-fields.ts';
import { Refusal } from '../../src/base/refusal.ts';
import { readDate } from '../../src/systems/membership/spreadsheet/dates.ts';
import { nasty } from '../support/malformed.js';
import { usePortal } from '../support/portal.js';

const onlyRefuses = (parse) => (input) =>
  Promise.try(parse, input).then(
    () => true,
    (error) => (error instanceof Refusal ? true : Promise.reject(error)),
  );

// No portal runs here. These checks never yield to the event loop, so a connection that a portal
// was opening would go unread until its deadline had passed.
describe('malformed text', () => {
  it('gets only plain refusals from our parsers', async () => {
    const settings =
      'ISSUER PORT HOST DATABASE_URL SMTP_URL MAIL_FROM TRUSTED_PROXIES SESSION_TTL KEY_ROTATION CLIENT_CERT_HEADER'.split(
        ' ',
      );
    for (const parse of [
      ...Object.values(FIELD_PARSERS),
      ...Object.values(CLIENT_FIELDS).map((field) => field.parse),
      ...settings.map((name) => (text) => readConfig({ [name]: text })),
      parseClaims,
      (text) => readDate(text),
      (text) => readUid(text, { base: 'decimal', byteOrder: 'reversed', sizes: [4] }),
    ]) {
      await fc.assert(fc.asyncProperty(nasty, onlyRefuses(parse)));
    }
  });
});

describe('a malformed spreadsheet', () => {
  const portal = usePortal();

  it('gets only plain refusals from the import', async () => {
    const cells = fc.array(fc.oneof(nasty, fc.constantFrom(',', ',', '\n', '"', ';', 'b@example.org')), {
      maxLength: 14,
    });
    const files = fc.oneof(
      fc.uint8Array(),
      cells.map((parts) => `email,name,roles,join date,fob,id\na@example.org,${parts.join('')}`),
    );
    await fc.assert(
      fc.asyncProperty(
        files,
        onlyRefuses((file) => portal.memberImport.apply(Buffer.from(file), {}, () => {})),
      ),
    );
  });
});
