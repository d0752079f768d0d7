//! What a trait of the standard library can add to a type of another crate.
//!
//! The list must grow when Rust stabilizes another item of a trait.

use crate::project::syntax::word::{Names, names};

/// The items of the stable traits in `core`, `alloc` and `std` that are not sealed, as of Rust 1.96.
pub const STD_TRAIT_ITEMS: Names = names! {
    "Err" "Error" "Hasher" "IntoFuture" "IntoIter" "Item" "Iter" "Output" "Owned" "Target"
    "access_mode" "add" "add_assign" "all" "alloc" "alloc_zeroed" "any" "as_fd" "as_handle" "as_mut"
    "as_pthread_t" "as_raw_fd" "as_raw_handle" "as_raw_socket" "as_raw_stat" "as_ref" "as_socket"
    "assert_receiver_is_total_eq" "atime" "atime_nsec" "attrib" "attributes" "bitand"
    "bitand_assign" "bitor" "bitor_assign" "bitxor" "bitxor_assign" "blksize" "blocks" "borrow"
    "borrow_mut" "build_hasher" "by_ref" "bytes" "call" "call_mut" "call_once" "cause" "chain"
    "clamp" "clone" "clone_from" "clone_into" "cloned" "cmp" "collect" "consume" "contains" "copied"
    "count" "creation_time" "ctime" "ctime_nsec" "custom_flags" "cycle" "dealloc" "default" "deref"
    "deref_mut" "description" "dev" "div" "div_assign" "drop" "end_bound" "enumerate" "eq"
    "eq_ignore_ascii_case" "extend" "file_attributes" "file_size" "fill_buf" "filter" "filter_map"
    "find" "find_map" "finish" "flat_map" "flatten" "flush" "fmt" "fold" "for_each" "from"
    "from_iter" "from_mode" "from_raw_fd" "from_raw_handle" "from_raw_socket" "from_str" "fuse" "ge"
    "gid" "gt" "hash" "hash_one" "hash_slice" "index" "index_mut" "ino" "inspect" "into"
    "into_future" "into_iter" "into_pthread_t" "into_raw_fd" "into_raw_handle" "into_raw_socket"
    "is_ascii" "is_block_device" "is_char_device" "is_fifo" "is_socket" "is_sorted" "is_sorted_by"
    "is_sorted_by_key" "last" "last_access_time" "last_write_time" "le" "len" "lines" "lt"
    "make_ascii_lowercase" "make_ascii_uppercase" "map" "map_while" "max" "max_by" "max_by_key"
    "min" "min_by" "min_by_key" "mode" "mtime" "mtime_nsec" "mul" "mul_assign" "ne" "neg" "next"
    "next_back" "nlink" "not" "nth" "nth_back" "partial_cmp" "partition" "peekable" "poll"
    "position" "product" "rdev" "read" "read_at" "read_exact" "read_exact_at" "read_line"
    "read_to_end" "read_to_string" "read_until" "read_vectored" "realloc" "reduce" "rem"
    "rem_assign" "report" "rev" "rewind" "rfind" "rfold" "rposition" "scan" "security_qos_flags"
    "seek" "seek_read" "seek_relative" "seek_write" "set_mode" "share_mode" "shl" "shl_assign" "shr"
    "shr_assign" "size" "size_hint" "skip" "skip_until" "skip_while" "source" "split" "st_atime"
    "st_atime_nsec" "st_attrib" "st_birthtime" "st_birthtime_nsec" "st_blksize" "st_blocks"
    "st_crtime" "st_crtime_nsec" "st_ctime" "st_ctime_nsec" "st_dev" "st_flags" "st_gen" "st_gid"
    "st_ino" "st_lspare" "st_mode" "st_mtime" "st_mtime_nsec" "st_nlink" "st_qspare" "st_rdev"
    "st_size" "st_spare4" "st_uid" "start_bound" "step_by" "stream_position" "sub" "sub_assign"
    "sum" "take" "take_while" "to_ascii_lowercase" "to_ascii_uppercase" "to_owned" "to_socket_addrs"
    "to_string" "try_fold" "try_for_each" "try_from" "try_into" "try_rfold" "type_id" "uid" "unzip"
    "wake" "wake_by_ref" "write" "write_all" "write_all_at" "write_at" "write_char" "write_fmt"
    "write_i128" "write_i16" "write_i32" "write_i64" "write_i8" "write_isize" "write_str"
    "write_u128" "write_u16" "write_u32" "write_u64" "write_u8" "write_usize" "write_vectored" "zip"
};
