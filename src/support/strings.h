// Small string helpers for parsing and for messages.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace absim {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
std::string join(const std::vector<std::string>& parts, std::string_view separator);

std::vector<std::string> split_lines(std::string_view text);

/// Nothing unless all of `text` is the number.
std::optional<int64_t> parse_integer(std::string_view text);
std::optional<double> parse_real(std::string_view text);

/// "did you mean 'x'?" for the candidate that `name` is likely a slip for, or nothing.
std::string suggestion(std::string_view name, const std::vector<std::string>& candidates);

/// The end of a message about an unknown name: a suggestion, or else the list of choices.
std::string alternatives(std::string_view name, const std::vector<std::string>& candidates);

/// `text` in quotes, cut short and without control characters, so that it is safe to print.
std::string excerpt(std::string_view text);

/// In quotes if it holds a comma, a quote or a line end. What a spreadsheet would take for a
/// formula gets an apostrophe first.
std::string csv_field(const std::string& text);

/// "1 rank", "12,000 ranks".
std::string counted(int64_t count, std::string_view noun);
std::string with_commas(int64_t number);
std::string human_bytes(double bytes);

/// FNV-1a: stable across platforms and releases, unlike std::hash.
/// A long text can be hashed in parts, each with the hash of those `before` it.
uint64_t stable_hash(std::string_view text, uint64_t before = 0xcbf29ce484222325);

}  // namespace absim
