// Loads a waypoint file from mo3 (node,time,x,y,z; node by node, times rising) into ns-3.
#ifndef MO3_WAYPOINTS_H
#define MO3_WAYPOINTS_H

#include "ns3/abort.h"
#include "ns3/csv-reader.h"
#include "ns3/node-container.h"
#include "ns3/waypoint-mobility-model.h"

#include <string>

namespace mo3
{

// Gives the nth of `nodes` the path of node n. They must have no other mobility model.
inline void
InstallWaypoints(const std::string& file, const ns3::NodeContainer& nodes)
{
    using Model = ns3::WaypointMobilityModel;
    ns3::CsvReader csv(file);
    NS_ABORT_MSG_UNLESS(csv.FetchNextRow(), file << ": cannot read the file");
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
        NS_ABORT_MSG_UNLESS(id < nodes.GetN(), file << ": create at least " << id + 1 << " nodes");
        ns3::Ptr<Model> model = nodes.Get(id)->GetObject<Model>();
        if (!model)
        {
            model = ns3::CreateObject<Model>();
            nodes.Get(id)->AggregateObject(model);
        }
        model->AddWaypoint(ns3::Waypoint(ns3::Seconds(time), ns3::Vector(x, y, z)));
    }
}

} // namespace mo3

#endif
