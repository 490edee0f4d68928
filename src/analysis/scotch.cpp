// Nested dissection by Scotch and PT-Scotch.
#include <mpi.h>

#include <algorithm>
#include <cstdio>
// Scotch's headers need the ones above.
#include <ptscotch.h>

#include "analysis/foreign_indices.hpp"
#include "analysis/orderings.hpp"
#include "base/address_space.hpp"
#include "base/fail.hpp"
#include "base/parallel.hpp"

namespace starinv {
namespace {

/// Below this many vertices a rank, PT-Scotch gets fewer ranks.
constexpr Index least_vertices_a_rank = 16;

void check(int status) {
  if (status != 0) fail(ErrorKind::system, "Scotch could not order the matrix: out of memory?");
}

template <class T, void (*Exit)(T*)>
class Owned {
 public:
  template <class Init, class... Args>
  explicit Owned(Init init, Args... args) {
    check(init(&object_, args...));
  }
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  ~Owned() { Exit(&object_); }
  operator T*() { return &object_; }

 private:
  T object_;
};

using Arrays = ForeignGraph<SCOTCH_Num>;
using Context = Owned<SCOTCH_Context, SCOTCH_contextExit>;
using Strategy = Owned<SCOTCH_Strat, SCOTCH_stratExit>;
using CentralGraph = Owned<SCOTCH_Graph, SCOTCH_graphExit>;
using SpreadGraph = Owned<SCOTCH_Dgraph, SCOTCH_dgraphExit>;

/// With a generator of its own, the result does not depend on earlier calls.
void configure(Context& context, int threads, int seed) {
  // Debian gives its builds of both widths the same file name.
  if (SCOTCH_numSizeof() != sizeof(SCOTCH_Num)) {
    fail(ErrorKind::system,
         "the Scotch that was loaded has {}-bit indices, but this build needs {}",
         8 * SCOTCH_numSizeof(), 8 * sizeof(SCOTCH_Num));
  }
  check(SCOTCH_contextOptionSetNum(context, SCOTCH_OPTIONNUMDETERMINISTIC, 1));
  check(SCOTCH_contextRandomClone(context));
  SCOTCH_contextRandomSeed(context, seed);
  // Left to itself, Scotch pins its threads to the first processors, as it does in every other
  // process of the node. It takes these numbers modulo that of the processors, and pins no thread
  // to a negative one.
  std::vector<int> nowhere(threads, -1);
  check(SCOTCH_contextThreadSpawn(context, threads,
                                  allowed_processors() > 1 ? nowhere.data() : nullptr));
}

/// Equal weights say nothing, and Scotch is faster without them.
void build(CentralGraph& target, const Graph& graph, const Arrays& arrays) {
  const auto [least, most] = std::minmax_element(graph.weights.begin(), graph.weights.end());
  check(SCOTCH_graphBuild(target, 0, graph.vertices(), arrays.starts.data(), nullptr,
                          *least == *most ? nullptr : arrays.weights.data(), nullptr, graph.arcs(),
                          arrays.adjacent.data(), nullptr));
}

// The strategies, in Scotch's language. Uneven halves are allowed, as they give smaller separators.
constexpr const char* refinement = "f{bal=0.3}";

std::string multilevel() {
  return fmt::format(
      "m{{rat=0.7,vert=100,low=h{{pass=10}},asc=b{{width=3,bnd={0},org=(|h{{pass=10}}){0}}}}}",
      refinement);
}

/// The better of a level set and a greedily grown front, each refined.
std::string grown(int tries) {
  return fmt::format("(g{{pass={}}}{}|h{{pass={}}}{})", tries, refinement, 2 * tries, refinement);
}

/// Parts of up to `leaf` vertices are ordered by halo minimum fill, without amalgamation.
std::string dissection(const std::string& separator, int leaf) {
  return fmt::format("n{{sep=/(vert>{})?{};,ole=f{{cmin=0,cmax=100000,frat=0}},ose=s}}", leaf,
                     separator);
}

std::string dissection(Separators separators) {
  if (separators == Separators::multilevel) return dissection(multilevel(), 20);
  if (separators == Separators::both) {
    return dissection(fmt::format("({}|{})", multilevel(), grown(2)), 12);
  }
  // The top levels hold most of the flops, and get most of the effort.
  return dissection(fmt::format("(/(levl<7)?{}:g{{pass=1}}f{{bal=0.4,move=20,pass=1}};)", grown(2)),
                    150);
}

std::string parallel_dissection() {
  return fmt::format(
      "n{{sep=m{{vert=100,asc=b{{width=3,strat=q{{strat={0}}}}},low=q{{strat={1}}},"
      "seq=q{{strat={1}}}}},ole=q{{strat={2}}},ose=s,osq={2}}}",
      refinement, multilevel(), dissection(Separators::multilevel));
}

/// Even ranges of rank 0's vertices for the first `ranks` ranks. Neighbours keep their numbers.
Graph scatter(const Graph& graph, int ranks, const Comm& comm) {
  std::vector<Offset> vertices(comm.size());
  std::vector<Offset> arcs(comm.size());
  const auto bound = [&](Offset rank) { return graph.vertices() * rank / ranks; };
  for (int rank = 0; rank < ranks; ++rank) {
    vertices[rank] = bound(rank + 1) - bound(rank);
    arcs[rank] = graph.starts[bound(rank + 1)] - graph.starts[bound(rank)];
  }
  Graph mine{comm.exchange<Index>(graph.starts, vertices),
             comm.exchange<Index>(graph.adjacent, arcs),
             comm.exchange<Index>(graph.weights, vertices)};
  const Index skipped = mine.starts.empty() ? 0 : mine.starts.front();
  for (Index& start : mine.starts) start -= skipped;
  mine.starts.push_back(count(mine.adjacent));
  return mine;
}

/// The place of each of this rank's vertices. Collective on `communicator`.
std::vector<Index> order_in_parallel(const Graph& mine, MPI_Comm communicator) {
  Context context(SCOTCH_contextInit);
  configure(context, 1, 1);  // More would call MPI from several threads at once.
  const Arrays arrays(mine);
  SpreadGraph spread(SCOTCH_dgraphInit, communicator);
  check(SCOTCH_dgraphBuild(spread, 0, mine.vertices(), mine.vertices(), arrays.starts.data(),
                           nullptr, arrays.weights.data(), nullptr, mine.arcs(), mine.arcs(),
                           arrays.adjacent.data(), nullptr, nullptr));
  SpreadGraph bound(SCOTCH_dgraphInit, communicator);
  check(SCOTCH_contextBindDgraph(context, spread, bound));
  Strategy strategy(SCOTCH_stratInit);
  check(SCOTCH_stratDgraphOrder(strategy, parallel_dissection().c_str()));

  std::vector<SCOTCH_Num> places(mine.vertices());
  SCOTCH_Dordering ordering;
  check(SCOTCH_dgraphOrderInit(spread, &ordering));
  int status = SCOTCH_dgraphOrderCompute(bound, &ordering, strategy);
  if (status == 0) status = SCOTCH_dgraphOrderPerm(spread, &ordering, places.data());
  SCOTCH_dgraphOrderExit(spread, &ordering);
  check(status);
  return own_indices(std::move(places));
}

/// The first `ranks` ranks; MPI_COMM_NULL on the others.
struct FirstRanks {
  FirstRanks(const Comm& comm, int ranks) {
    ensure_mpi();
    comm.agree();
    if (MPI_Comm_split(comm.size() == 1 ? MPI_COMM_SELF : comm.handle(),
                       comm.rank() < ranks ? 0 : MPI_UNDEFINED, 0, &handle) != MPI_SUCCESS) {
      fail(ErrorKind::system, "MPI could not make a communicator for PT-Scotch");
    }
  }
  FirstRanks(const FirstRanks&) = delete;
  FirstRanks& operator=(const FirstRanks&) = delete;
  ~FirstRanks() {
    if (handle != MPI_COMM_NULL) MPI_Comm_free(&handle);
  }

  MPI_Comm handle = MPI_COMM_NULL;
};

}  // namespace

std::vector<Index> scotch_ordering(const Graph& graph, Separators separators, int threads,
                                   int seed) {
  if (graph.arcs() == 0) return identity_order(graph.vertices());
  // Scotch hangs if a thread cannot start, and may crash if one gets no memory.
  const std::size_t entries = std::size_t{4} * graph.vertices() + graph.arcs();
  require_address_space(stack_bytes(threads) + 16 * sizeof(SCOTCH_Num) * entries, "Scotch");
  Context context(SCOTCH_contextInit);
  configure(context, threads, seed);
  const Arrays arrays(graph);
  CentralGraph source(SCOTCH_graphInit);
  build(source, graph, arrays);
  CentralGraph bound(SCOTCH_graphInit);
  check(SCOTCH_contextBindGraph(context, source, bound));
  Strategy strategy(SCOTCH_stratInit);
  check(SCOTCH_stratGraphOrder(strategy, dissection(separators).c_str()));
  std::vector<SCOTCH_Num> order = large_vector<SCOTCH_Num>(graph.vertices());
  check(SCOTCH_graphOrder(bound, strategy, nullptr, order.data(), nullptr, nullptr, nullptr));
  return own_indices(std::move(order));
}

std::vector<Index> ptscotch_ordering(const Graph& graph, const Comm& comm) {
  if (!comm.any(graph.arcs() > 0)) return identity_order(graph.vertices());
  const int ranks = std::clamp(comm.max(graph.vertices()) / least_vertices_a_rank, 1, comm.size());
  const Graph mine = scatter(graph, ranks, comm);
  const FirstRanks group(comm, ranks);
  std::vector<Index> places;
  if (group.handle != MPI_COMM_NULL) places = order_in_parallel(mine, group.handle);
  return inverse_order(comm.gather<Index>(places));
}

}  // namespace starinv
