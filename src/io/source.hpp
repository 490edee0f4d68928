// The bytes of an input. What is compressed, archived or wide text is first copied, plain, into a
// nameless temporary file, so that every reader knows the size and can read anywhere.
#pragma once

#include <vector>

#include "io/bytes.hpp"
#include "io/content.hpp"
#include "io/selection.hpp"
#include "starinv/options.hpp"

namespace starinv::io {

/// A part of a file that holds several.
struct Candidate {
  std::string name;
  bool likely = false;  ///< Whether it can be meant if the user names none.
};

/// What the caller knows of the matrix.
struct Expected {
  bool wide = false;  ///< It may have fewer rows than columns, and most likely has.
  Index order = 0;

  bool is_likely(Offset rows, Offset columns) const {
    return wide ? rows < columns : rows == columns;
  }
  std::string_view shape() const { return wide ? "wide" : "square"; }
};

inline std::string_view base_name(std::string_view path) {
  return path.substr(path.rfind('/') + 1);
}

class ByteSource : public Bytes {
 public:
  ByteSource(const Selection& selection, MessageHandler on_message, Expected expected = {});

  /// A format of matrices, and never a wrapping.
  Content content() const { return content_; }

  /// The candidate that the user names, or else the only one or the only likely one. Its name joins
  /// the source's. `kind` says what is looked for, apart from its shape.
  std::size_t choose(const std::vector<Candidate>& candidates, std::string_view kind);
  void require_no_choice_left() const;

  const Expected& expected() const { return expected_; }

  /// Passes a note about this input to the caller.
  void note(Severity severity, std::string_view text) const;

 private:
  /// Both return whether they took off a layer.
  bool unwrap();
  bool enter_archive();
  std::vector<std::size_t> take_wanted(const std::vector<Candidate>& candidates);

  std::string wanted_;
  MessageHandler on_message_;
  Expected expected_;
  Content content_ = Content::text;
};

}  // namespace starinv::io
