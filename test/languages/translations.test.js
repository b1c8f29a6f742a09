import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { IntlMessageFormat } from 'intl-messageformat';
import { LANGUAGES_FOLDER } from '../../adapters/languages.ts';
import { markedMessages } from '../../scripts/messages.js';

// The parser's numbers for kinds of element.
const [LITERAL, SELECT, POUND, TAG] = [0, 5, 7, 8];

/** Each `{value}`, `<tag>` and case of a select. A language chooses its own plural forms, and where it needs one. */
function slotsIn(elements) {
  return elements.flatMap(({ type, value, options = {}, children = [] }) => {
    if (type === LITERAL || type === POUND) return [];
    return [
      type === TAG ? `<${value}>` : `{${value}}`,
      ...(type === SELECT ? Object.keys(options).map((name) => `{${value}: ${name}}`) : []),
      ...slotsIn([...children, ...Object.values(options).flatMap((option) => option.value)]),
    ];
  });
}

const slotsOf = (message) =>
  [...new Set(slotsIn(new IntlMessageFormat(message, 'en').getAst()))].sort().join(' ');

function faultOf(english, translation) {
  if (!translation?.trim()) return 'missing';
  const wanted = slotsOf(english);
  try {
    const found = slotsOf(translation);
    return found === wanted ? undefined : `has "${found}" in place of "${wanted}"`;
  } catch {
    return 'not an ICU message';
  }
}

function faultsIn(table, messages) {
  return [...new Set([...messages, ...Object.keys(table)])].flatMap((english) => {
    const fault = messages.includes(english) ? faultOf(english, table[english]) : 'no longer used';
    return fault ? [`${fault}: ${english}`] : [];
  });
}

describe('the language files', () => {
  const files = readdirSync(LANGUAGES_FOLDER).filter((name) => /^[^.].*\.json$/.test(name));

  it('include Dutch, French, German and Spanish', () => {
    expect(files).to.include.members(['nl.json', 'fr.json', 'de.json', 'es.json']);
  });

  for (const file of files) {
    it(`have every message and no other, with the English's placeholders and tags: ${file}`, () => {
      const table = JSON.parse(new TextDecoder().decode(readFileSync(join(LANGUAGES_FOLDER, file))));
      expect(faultsIn(table, markedMessages())).to.deep.equal([]);
    });
  }

  describe('are checked for', () => {
    const english = 'Ask <b>{name}</b> about {total, plural, one {# tap} other {# taps at {door}}}';
    const good = 'Frag <b>{name}</b> nach {total, plural, one {# Scan} other {# Scans an {door}}}';

    for (const [slip, table, fault] of [
      ['a missing message', {}, 'missing'],
      ['a blank one', { [english]: ' ' }, 'missing'],
      ['a stale one', { [english]: good, Gone: 'Weg' }, 'no longer used'],
      ['an unclosed brace', { [english]: good.slice(0, -1) }, 'not an ICU message'],
      ['an unclosed tag', { [english]: good.replace('</b>', '') }, 'not an ICU message'],
      ['a translated placeholder', { [english]: good.replace('door', 'tor') }, '{tor}'],
      ['a dropped tag', { [english]: good.replace(/<\/?b>/g, '') }, 'in place of "<b>'],
      [
        'an apostrophe that swallows a placeholder',
        { [english]: good.replace('{door}', "l'{door}'") },
        'in place of',
      ],
    ]) {
      it(slip, () => {
        expect(faultsIn({ [english]: good }, [english])).to.deep.equal([]);
        expect(faultsIn(table, [english]).join()).to.include(fault);
      });
    }
  });
});
