// Loads a waypoint file from mo3 (node,time,x,y,z; node by node, times rising) into ns-3.
#ifndef MO3_WAYPOINTS_H
#define MO3_WAYPOINTS_H

#include "ns3/abort.h"
#include "ns3/csv-reader.h"
#include "ns3/node-container.h"
#include "ns3/waypoint-mobility-model.h"

#include <algorithm>
#include <string>

namespace mo3
{

// Gives the nth of `nodes` the path of node n, raised by `height` metres. Nodes beyond those of
// the file must have a mobility model already; the others must have none.
inline void
InstallWaypoints(const std::string& file, const ns3::NodeContainer& nodes, double height = 0)
{
    using Model = ns3::WaypointMobilityModel;
    ns3::CsvReader csv(file);
    NS_ABORT_MSG_UNLESS(csv.FetchNextRow(), file << ": cannot read the file");
    uint32_t needed = 0;
    while (csv.FetchNextRow())
    {
        if (csv.IsBlankRow())
        {
            continue;
        }
        uint32_t id;
        double time, x, y, z;
        bool whole = csv.GetValue(0, id) && csv.GetValue(1, time) && csv.GetValue(2, x) &&
                     csv.GetValue(3, y) && csv.GetValue(4, z);
        NS_ABORT_MSG_UNLESS(whole, file << ": line " << csv.RowNumber() << ": expected 5 numbers");
        needed = std::max(needed, id + 1);
        if (id >= nodes.GetN())
        {
            continue;
        }
        ns3::Ptr<Model> model = nodes.Get(id)->GetObject<Model>();
        if (!model)
        {
            NS_ABORT_MSG_IF(nodes.Get(id)->GetObject<ns3::MobilityModel>(),
                            file << ": node " << id << " has another mobility model. Remove that");
            model = ns3::CreateObject<Model>();
            nodes.Get(id)->AggregateObject(model);
        }
        model->AddWaypoint(ns3::Waypoint(ns3::Seconds(time), ns3::Vector(x, y, z + height)));
    }
    bool fits = needed <= nodes.GetN();
    for (uint32_t id = 0; id < nodes.GetN(); ++id)
    {
        fits = fits && nodes.Get(id)->GetObject<ns3::MobilityModel>();
    }
    NS_ABORT_MSG_UNLESS(fits,
                        file << ": it has " << needed << " nodes, and was given " << nodes.GetN()
                             << ". Pass a container of those that it should move");
}

} // namespace mo3

#endif
