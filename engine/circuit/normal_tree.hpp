#pragma once

#include <utility>
#include <vector>

#include "engine/circuit/circuit.hpp"

namespace faultline::engine {

/// A sparse row: (column, weight), sorted by column.
using SparseRow = std::vector<std::pair<int, double>>;

/// A linear law that the stored currents and voltages obey: a cut set of inductors or a loop of capacitors.
struct Constraint {
  SparseRow row;      ///< on the storage followed by the drive vector; the product is zero
  int redundant = 0;  ///< the unknown whose own equation this law makes redundant
};

/// The structure of a circuit in one switch state. It is found from the connections alone, never from the size of
/// an impedance, by taking elements into a tree in the order ideal, capacitor, resistor, inductor.
struct NormalTree {
  std::vector<Constraint> constraints;
  /// For each loop of short circuits, the current of the one that closes it and the equation, on the unknowns, that
  /// replaces its own: they share their current as equal small resistances would.
  std::vector<std::pair<int, SparseRow>> shares;
  /// One node for each part that floats. Its voltage is arbitrary and taken as zero.
  std::vector<int> floating;
  /// Each node's voltage, once ideal elements are eliminated, on the remaining nodes followed by the drive vector.
  std::vector<SparseRow> voltages;
};

/// Throws InputError if a loop of ideal elements holds a source.
NormalTree find_normal_tree(const Circuit& circuit, const Switches& switches);

/// Sorts a row, adds up entries of one column and drops those that cancel.
void compress(SparseRow& row);

}  // namespace faultline::engine
