/** A job that a member's roles give them, as a tile on their home page. */
export interface Duty {
  href: string;
  label: string;
  note: string;
}
