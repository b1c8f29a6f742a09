import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import fc from 'fast-check';
import { paletteOf, parseColour } from '../../src/base/palette.ts';

/** WCAG 2's formula, apart from the library that the portal uses. */
function contrast(...pair) {
  const [low, high] = pair
    .map((hex) => {
      const digits = hex.length === 4 ? hex.replace(/\w/g, '$&$&') : hex;
      const [red, green, blue] = [...Buffer.from(digits.slice(1), 'hex')]
        .map((byte) => byte / 255)
        .map((share) => (share <= 0.04045 ? share / 12.92 : ((share + 0.055) / 1.055) ** 2.4));
      return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
    })
    .sort((a, b) => a - b);
  return (high + 0.05) / (low + 0.05);
}

const PAIRS = [
  ...['page', 'card', 'tint', 'bad-tint'].map((ground) => ['accent', ground]),
  ...['text', 'muted', 'bad'].map((ink) => [ink, 'tint']),
  ['on-accent', 'accent'],
  ['on-fill', 'fill'],
  ['on-fill', 'fill-hover'],
];

describe('the accent colour', () => {
  const [light, dark] = readFileSync(new URL('../../views/static/frame.css', import.meta.url), 'utf8')
    .match(/:root \{[^}]+/g)
    .map((rule) =>
      Object.fromEntries([...rule.matchAll(/--([\w-]+): (#\w+)/g)].map((found) => found.slice(1))),
    );

  for (const [scheme, builtIn] of Object.entries({ light, dark })) {
    it(`is readable wherever it is used in the ${scheme} theme, whatever it is`, () => {
      const colours = fc
        .uint8Array({ minLength: 3, maxLength: 3 })
        .map((rgb) => `#${Buffer.from(rgb).toString('hex')}`);
      const examples = ['#000000', '#ffffff', '#777777', '#ffff00', '#000080', '#ff0000'].map((hex) => [hex]);
      const readable = (colour) => {
        const shades = { ...builtIn, ...paletteOf(colour, scheme) };
        for (const [ink, ground] of PAIRS)
          expect(contrast(shades[ink], shades[ground]), `${ink} on ${ground}`).to.be.at.least(4.5);
      };
      fc.assert(fc.property(colours, readable), { seed: 15, numRuns: 3000, examples });
    });
  }

  it('stays as it is where it can', () => {
    expect(paletteOf('#000080', 'light')).to.include({ accent: '#000080', fill: '#000080' });
    expect(paletteOf('#ffcc00', 'dark')).to.include({ accent: '#ffcc00', fill: '#ffcc00' });
    expect(paletteOf('#ffcc00', 'light')).to.include({ fill: '#ffcc00', 'on-fill': '#000000' });
  });

  it('is read as people type it', () => {
    for (const typed of [
      '#fc0',
      'FFCC00',
      ' #FfCc00; ',
      'fc0',
      '0xffcc00',
      '\u200b#ffcc00ff',
      'rgb(255, 204, 0)',
      '255, 204,0',
    ])
      expect(parseColour(typed), typed).to.equal('#ffcc00');
    expect(parseColour('Dark Green')).to.equal('#006400');
    expect([parseColour('Navy'), parseColour(' ')]).to.deep.equal(['#000080', null]);
    for (const typed of [
      '#ffcc0',
      'ggg',
      '#fc08',
      'transparent',
      'red}body{display:none',
      'constructor',
      '__proto__',
    ])
      expect(() => parseColour(typed), typed).to.throw(/Enter a/);
  });
});
