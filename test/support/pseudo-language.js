import { expect } from 'chai';
import { parse } from 'node-html-parser';
import { markedMessages } from '../../scripts/messages.js';

/** Ask for it with this header. Every marked message comes back between ⟦ and ⟧. */
export const PSEUDO = { 'accept-language': 'qps' };

export function usePseudoLanguage(portal) {
  before(() =>
    portal.languages.add(
      'qps',
      Object.fromEntries(markedMessages().map((english) => [english, `⟦${english}⟧`])),
    ),
  );
}

// Addresses, URLs, dates and codes are the same in every language.
const NOT_WORDS =
  /\S+@\S+|https?:\S+|\b(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sept?|Oct|Nov|Dec|[AP]M)\b|\S*\d\S*|Hackspace Portal/g;

/** Fails on any word outside the brackets, apart from `data`: the names that the test itself put in. */
export function expectTranslated(html, data = [], what = '') {
  const dom = parse(html.replace(/<!doctype[^>]*>/i, '').replace(/></g, '> <'));
  for (const verbatim of dom.querySelectorAll('script, noscript, style, pre, code, [translate=no]'))
    verbatim.remove();
  const labels = ['aria-label', 'alt', 'placeholder', 'title'].flatMap((name) =>
    dom.querySelectorAll(`[${name}]`).map((element) => element.getAttribute(name)),
  );
  let text = [dom.textContent, ...labels].join(' ');
  while (/⟦[^⟦⟧]*⟧/.test(text)) text = text.replace(/⟦[^⟦⟧]*⟧/g, ' ');
  for (const name of data) text = text.replaceAll(name, ' ');
  expect(text.replace(NOT_WORDS, ' ').match(/\p{L}{2,}/gu) ?? [], `untranslated words ${what}`).to.deep.equal(
    [],
  );
}
