import { expect, test } from "vitest";
import { openStore, splitAddress } from "../../src/store/open.js";
import { faultOf } from "./support.js";

test.for([
  ["photos", "", "photos"],
  ["/mnt/usb/photos", "/mnt/usb/", "photos"],
  ["./s3://photos", "./s3://", "photos"],
  ["monday:12:00", "", "monday:12:00"],
  ["s3://bucket/photos", "s3://bucket/", "photos"],
  ["S3://bucket/a/..b/photos", "s3://bucket/a/..b/", "photos"],
  ["s3://bucket", "s3://bucket/", ""],
  ["rclone:far:photos", "rclone:far:", "photos"],
  ["rclone:my far:a/b/12:00", "rclone:my far:a/b/", "12:00"],
  ["rclone:far:/photos", "rclone:far:/", "photos"],
  ["rclone:far:", "rclone:far:", ""],
  ["rclone::local:photos", "rclone::local:", "photos"],
  ["rclone::alias,remote='far:a/b':photos", "rclone::alias,remote='far:a/b':", "photos"],
])("splits %s", ([address, store, name]) => {
  expect(splitAddress(address)).toEqual([store, name]);
});

test.for([
  ["s3://", "BALE_INVALID_ARGUMENT", "s3://bucket/name"],
  ["s3:///photos", "BALE_INVALID_ARGUMENT", "s3://bucket/name"],
  ["s3:/bucket/photos", "BALE_INVALID_ARGUMENT", "s3://bucket/name"],
  ["s3:bucket/photos", "BALE_INVALID_ARGUMENT", "s3://bucket/name"],
  ["s3://a bucket/photos", "BALE_INVALID_ARGUMENT", "s3://bucket/name"],
  ["s3://bucket//photos", "BALE_INVALID_ARGUMENT", '"//"'],
  ["s3://bucket/a/../photos", "BALE_INVALID_ARGUMENT", '".."'],
  ["rclone:", "BALE_INVALID_ARGUMENT", "rclone:remote:name"],
  ["rclone:far", "BALE_INVALID_ARGUMENT", "rclone:remote:name"],
  ["rclone:far/a:photos", "BALE_INVALID_ARGUMENT", "rclone:remote:name"],
  ["rclone://far:photos", "BALE_INVALID_ARGUMENT", "rclone:remote:name"],
  ["gs://bucket/photos", "BALE_UNSUPPORTED", "gs://"],
])("refuses %s", async ([address, code, words]) => {
  const expected = { code, path: address, reason: expect.stringContaining(words), nextStep: expect.any(String) };
  expect(() => splitAddress(address)).toThrow(expect.objectContaining(expected));
  expect(await faultOf(openStore(address))).toMatchObject(expected);
});

test.for(["s3://bucket/caf\udce9/", "rclone:far:a\nb/"])("refuses the name in %j", async (address) => {
  expect(await faultOf(openStore(address))).toMatchObject({ code: "BALE_INVALID_ARGUMENT" });
});
