import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Stands between the portal and Postgres. A silenced line stays open at both ends, and carries nothing. */
export class Relay {
  lines = new Set();
  /** Sees what the portal sends, and may silence the line first. */
  onSend = () => {};

  async start(databaseUrl) {
    const url = new URL(databaseUrl);
    const port = Number(url.port);
    this.server = createServer({ allowHalfOpen: true }, (near) => {
      const line = { near, far: connect(port, '127.0.0.1'), sends: true, answers: true };
      this.lines.add(line);
      near.on('data', (chunk) => {
        this.onSend(chunk, line);
        if (line.sends) line.far.write(chunk);
      });
      line.far.on('data', (chunk) => line.answers && near.write(chunk));
      near.on('error', () => {}).on('end', () => line.sends && line.far.end());
      line.far.on('error', () => {}).on('close', () => line.answers && near.end());
    });
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    url.port = this.server.address().port;
    this.url = url.href;
    return this;
  }

  silence(lines = this.lines) {
    for (const line of lines) line.sends = line.answers = false;
  }

  /** Silences each line as it carries this text. */
  silenceAt(text) {
    this.onSend = (chunk, line) => chunk.includes(text) && this.silence([line]);
  }

  /** New lines work again. */
  mend() {
    this.onSend = () => {};
  }

  stop() {
    for (const { near, far } of this.lines) for (const socket of [near, far]) socket.destroy();
    this.server.close();
  }
}
