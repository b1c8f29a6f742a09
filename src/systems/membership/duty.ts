import type { Text } from '../../base/wording.ts';

/** A job that a member's roles give them, as a tile on their home page. */
export interface Duty {
  href: string;
  label: Text;
  note: Text;
}
