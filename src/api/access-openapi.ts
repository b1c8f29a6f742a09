// The controllers' calls, as the OpenAPI document gives them.
import { MAX_EVENTS } from '../systems/doors/offline-events.ts';
import { REASONS } from '../systems/doors/verdict.ts';
import { LIST_FORMATS } from './access.ts';

const object = (properties: object): object => ({
  type: 'object',
  properties,
  required: Object.keys(properties),
});
const json = (schema: object): object => ({ 'application/json': { schema } });

const [text, integer, boolean] = [{ type: 'string' }, { type: 'integer' }, { type: 'boolean' }];
const uid = { ...text, description: "In the controller's own format and byte order" };
const security = [{ controller: [] }];

const VERDICT = object({
  allow: boolean,
  reason: { enum: Object.keys(REASONS) },
  name: { type: ['string', 'null'], description: 'Only when allowed' },
});

const FOB = object({
  uid,
  until: { type: ['string', 'null'], format: 'date', description: 'The last day that it may open' },
});

const EVENT = object({
  id: { type: ['string', 'integer'], description: 'The same id, uid and at are logged once' },
  uid,
  at: {
    type: ['string', 'number', 'null'],
    description: 'ISO 8601, or seconds since 1970. If it cannot be right, the time of the upload is used',
  },
  allow: boolean,
});

const UPLOAD = object({
  logged: integer,
  repeated: integer,
  rejected: { type: 'array', items: object({ index: integer, problem: text }) },
});

export const accessPaths = (refusal: object): object => ({
  '/access/check': {
    post: {
      summary: 'Ask whether a fob may open this controller, and log the tap',
      security,
      requestBody: {
        content: {
          ...json(object({ uid })),
          'application/x-www-form-urlencoded': { schema: object({ uid }) },
        },
      },
      responses: {
        200: { description: 'The verdict. Open only if `allow` is true', content: json(VERDICT) },
        default: refusal,
      },
    },
  },
  '/access/list': {
    get: {
      summary: 'List the fobs that may open this controller, to keep for outages',
      security,
      parameters: [
        { name: 'format', in: 'query', schema: { enum: Object.keys(LIST_FORMATS), default: 'json' } },
        { name: 'If-None-Match', in: 'header', schema: text },
      ],
      responses: {
        200: {
          description: 'The list. CSV has the columns uid and until, and text has a UID a line',
          headers: { ETag: { schema: text } },
          content: {
            ...json(object({ fobs: { type: 'array', items: FOB } })),
            'text/csv': { schema: text },
            'text/plain': { schema: text },
          },
        },
        304: { description: 'The list has not changed' },
        default: refusal,
      },
    },
  },
  '/access/events': {
    post: {
      summary: 'Upload taps that were made offline',
      security,
      requestBody: {
        content: json(object({ events: { type: 'array', maxItems: MAX_EVENTS, items: EVENT } })),
      },
      responses: {
        200: { description: 'The whole batch is dealt with, and can be dropped', content: json(UPLOAD) },
        default: refusal,
      },
    },
  },
});
