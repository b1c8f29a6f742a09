import { PNG } from 'pngjs';

/** A ring in this colour, on transparency. */
export function png(width = 96, height = 96, rgb = [20, 20, 20]) {
  const image = new PNG({ width, height });
  for (let pixel = 0; pixel < width * height; pixel++) {
    const reach = Math.hypot((pixel % width) / width - 0.5, Math.floor(pixel / width) / height - 0.5);
    image.data.set([...rgb, reach > 0.25 && reach < 0.48 ? 255 : 0], pixel * 4);
  }
  return PNG.sync.write(image);
}

export const svg = (inside = '') =>
  Buffer.from(
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 30 10"><rect width="30" height="10" fill="#c03"/>${inside}</svg>`,
  );

export const upload = (bytes, name = 'logo.png') => new File([bytes], name, { type: 'image/png' });

export const NO_LOOK = { logo: null, colour: '', welcome: '', contact: '', privacy: '' };

export const FULL_LOOK = {
  logo: png(),
  colour: '#fc0',
  welcome: 'Make <b>things</b> & mend them',
  contact: 'hello@space.example',
  privacy: 'space.example/privacy',
};
