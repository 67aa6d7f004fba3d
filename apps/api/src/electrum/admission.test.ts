import { expect, test } from "vitest";
import { Admission } from "./admission.ts";
import { DEFAULT_LIMITS } from "./limits.ts";

const limits = { ...DEFAULT_LIMITS, "client-connections": 1, "client-rate": 10 };

test.each([
  ["192.0.2.1", "::ffff:192.0.2.1", "192.0.2.2"],
  ["2001:db8::1", "2001:db8:0:0:5:6:7:8", "2001:db8:0:1::1"],
])("%s is the same client as %s, and not as %s", (address, same, other) => {
  const admission = new Admission(limits);
  const ticket = admission.admit(address);
  expect(admission.admit(same)).toBe("one client may have at most 1 connections");
  expect(admission.admit(other)).toBeTypeOf("object");
  ticket.release();
  expect(admission.admit(same)).toBeTypeOf("object");
});

test("a client is slowed once it has used a minute's requests, even if it connects again", () => {
  let now = 0;
  const admission = new Admission(limits, () => now);
  const first = admission.admit("192.0.2.1");
  expect([first.charge(600), first.charge(10)]).toEqual([0, 1000]);
  first.release();
  admission.sweep();
  const second = admission.admit("192.0.2.1");
  expect(second.charge(10)).toBe(2000);
  now = 3000;
  expect(second.charge(10)).toBe(0);
});

test("loopback, where a proxy speaks for many, has only the server's own limits", () => {
  const admission = new Admission(limits);
  for (const address of ["127.0.0.1", "::ffff:127.0.0.1", "::1", "::1"]) {
    expect(admission.admit(address).charge(1e6)).toBe(0);
  }
});
