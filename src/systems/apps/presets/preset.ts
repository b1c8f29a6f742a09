interface Values {
  issuer: string;
  id: string;
  secret: string;
  /** The app's address, with no slash at the end. */
  url: string;
}

export interface Preset {
  name: string;
  /** Paths under the app's address, or whole URIs with its own scheme. */
  redirects: string[];
  logouts?: string[];
  backchannel?: string;
  protocol?: 'discourse';
  /** Only if what is pasted makes the app use it. */
  requirePkce?: true;
  where: string;
  paste: (values: Values) => string;
  /** Left out if the app does nothing with groups. */
  groups?: string;
}
