import { expect, test } from "vitest";
import { decodeUtf8, encodeUtf8, utf8Length, writeUtf8 } from "../../../engine/values/utf8.ts";
import { Random } from "../../support/random.ts";
import { joinPieces, randomBytes } from "./samples.ts";

test("valid text of every length has the standard bytes", () => {
  const random = new Random(1);
  for (let round = 0; round < 3000; round++) {
    const text = joinPieces(
      random,
      random.pick([[..."abcdefgh\0"], [..."aé€😀\ufeff\ufffd"], [..."aé€"]]),
      round % 100,
    );
    const expected = Buffer.from(text);
    const page = new Uint8Array(expected.length + 6).fill(0xbf);
    expect(utf8Length(text)).toBe(expected.length);
    expect(writeUtf8(text, page, 3)).toBe(3 + expected.length);
    expect(expected.equals(page.subarray(3, -3))).toBe(true);
    expect(decodeUtf8(page, 3, page.length - 3)).toBe(text);
  }
});

test("any bytes survive decoding and encoding", () => {
  const random = new Random(2);
  for (let round = 0; round < 3000; round++) {
    const bytes = randomBytes(random, round % 100 === 0 ? 20_000 : 100);
    expect(Buffer.from(bytes).equals(encodeUtf8(decodeUtf8(bytes, 0, bytes.length)))).toBe(true);
  }
});

test("a sequence that the end cuts short is not completed from the bytes after it", () => {
  expect(decodeUtf8(Uint8Array.of(0x61, 0xc3, 0xa9), 0, 2)).toBe("a\udcc3");
});

test("a lone surrogate that stands for no byte is written as U+FFFD", () => {
  expect([...encodeUtf8("\ud800")]).toEqual([0xef, 0xbf, 0xbd]);
});
