import { BayescreenError } from '../errors.js';

/** Where Redis is. Only `label` may be shown: it holds no user and no password. */
export interface Address {
  readonly label: string;
  readonly host: string;
  readonly port: number;
  readonly db: number;
  readonly tls: boolean;
  readonly username: string | undefined;
  readonly password: string | undefined;
}

export const URL_VARIABLE = 'BAYESCREEN_REDIS_URL';

const FORM = 'redis://[[user]:password@]host[:port][/database], or rediss://… for TLS';

/** Reads the given URL, or else the environment's. No error repeats any of it, since it may hold a password. */
export function parseAddress(given: unknown): Address {
  const text = given instanceof URL ? given.href : (given ?? (process.env[URL_VARIABLE] || undefined));
  if (text === undefined) {
    throw new BayescreenError('INVALID_OPTION', `Give the URL of Redis, or set ${URL_VARIABLE}: ${FORM}.`);
  }
  const address = typeof text === 'string' ? read(text) : undefined;
  if (address) return address;
  throw new BayescreenError(
    'INVALID_OPTION',
    `The URL of Redis must be ${FORM}. Percent-encode any / ? # or % in a password.`,
  );
}

function read(text: string): Address | undefined {
  try {
    const url = new URL(text);
    const known = /^rediss?:$/.test(url.protocol) && /^(\/\d{0,5})?$/.test(url.pathname);
    if (!known || !url.hostname || url.port === '0' || url.search || url.hash) return undefined;
    const [port, db] = [Number(url.port || 6379), Number(url.pathname.slice(1))];
    return {
      label: `${url.protocol}//${url.hostname}:${port}${db > 0 ? `/${db}` : ''}`,
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port,
      db,
      tls: url.protocol === 'rediss:',
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || undefined,
    };
  } catch {
    return undefined;
  }
}
