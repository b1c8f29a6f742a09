import type { Text } from './wording.ts';

/** A "no" that is safe to show: the message says what was wrong and what to do next. */
export class Refusal extends Error {
  /** For pages. `message` is its English, which programs get. */
  readonly text: Text;
  readonly status: number;
  /** The input that the message is about. */
  readonly field?: string;

  /** For programs, where the status alone does not say enough. */
  readonly code?: string;

  constructor(
    text: Text,
    { status = 400, field, code }: { status?: number; field?: string; code?: string } = {},
  ) {
    super(String(text));
    this.text = text;
    this.status = status;
    this.field = field;
    this.code = code;
  }
}

export const notFound = (text: Text): Refusal => new Refusal(text, { status: 404 });

/** Runs a parser, and marks its refusal with the field that it was reading. */
export function inField<Value>(field: string, parse: () => Value): Value {
  try {
    return parse();
  } catch (error) {
    throw error instanceof Refusal ? new Refusal(error.text, { status: error.status, field }) : error;
  }
}
