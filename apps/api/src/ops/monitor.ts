import type { IncomingMessage, ServerResponse } from "node:http";
import { Registry } from "prom-client";

/** Why the process should get no traffic just now, or undefined if it should. It must answer from memory. */
export type Obstacle = () => string | undefined;

function reply(response: ServerResponse, status: number, text: string, type = "text/plain; charset=utf-8"): void {
  response.writeHead(status, { "content-type": type, "cache-control": "no-store" }).end(text);
}

const pathOf = (request: IncomingMessage): string | undefined => request.url?.split("?", 1)[0];

/** What a process tells its operator's machines: Prometheus metrics, liveness and readiness. */
export class Monitor {
  readonly registry = new Registry();
  /** Where `answer` is served, if it is. */
  port: number | undefined;
  private readonly obstacles: Obstacle[] = [];

  readyUnless(obstacle: Obstacle): void {
    this.obstacles.push(obstacle);
  }

  /** Answers /livez and /readyz, and returns false for any other request. */
  answerProbe(request: IncomingMessage, response: ServerResponse): boolean {
    const path = pathOf(request);
    if (path !== "/livez" && path !== "/readyz") return false;
    const reason = path === "/readyz" ? this.obstacles.map((obstacle) => obstacle()).find(Boolean) : undefined;
    reply(response, reason ? 503 : 200, `${reason ?? "ok"}\n`);
    return true;
  }

  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (this.answerProbe(request, response)) return;
    if (pathOf(request) !== "/metrics") return reply(response, 404, "This port has /metrics, /livez and /readyz.\n");
    try {
      reply(response, 200, await this.registry.metrics(), this.registry.contentType);
    } catch (error) {
      reply(response, 500, `${error}\n`);
    }
  }
}
